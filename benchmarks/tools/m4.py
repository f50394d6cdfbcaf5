"""Reads the hourly series of the M4 competition (Makridakis et al., 2020)."""

import gzip
import json

import numpy as np


def read_m4(path):
    """Each series, with its last 48 values, from a gzipped JSON object of lists."""
    with gzip.open(path, "rt") as file:
        return [np.array(values, dtype=float) for values in json.load(file).values()]
