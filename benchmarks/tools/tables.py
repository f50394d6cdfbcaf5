"""Reads the CSV files of the public data sets, in the form that they are published in."""

from pathlib import Path

import pandas as pd


def read_columns(path, numeric, other=()):
    """The named columns. Any other form of the file is refused, with its cause."""
    try:
        table = pd.read_csv(path, usecols=[*numeric, *other]).dropna(how="all")
        table[list(numeric)] = table[list(numeric)].astype(float)
        if table[list(numeric)].isna().all().any():
            raise ValueError("a column has no values")
    except ValueError as error:
        raise ValueError(f"cannot read {Path(path).name}: {error}") from error
    return table
