"""Reads a copy of the Numenta Anomaly Benchmark, whose authors labelled the anomaly windows."""

import json
from pathlib import Path

import numpy as np
import pandas as pd


def read(folder):
    """Yield each series' name, its values, and one mask over them for each labelled window.

    `folder` holds windows.json (NAB's combined_windows.json) and the series that it names, or some
    of them.
    """
    windows = json.loads(Path(folder, "windows.json").read_text("utf-8-sig"))
    present = [name for name in windows if Path(folder, name).exists()]
    if not present:
        raise FileNotFoundError(f"none of the series in windows.json is in {folder}")
    for name in present:
        try:
            table = pd.read_csv(Path(folder, name), usecols=["timestamp", "value"])
            table = table.dropna(how="all")
            times = pd.to_datetime(table["timestamp"].astype(str), format="ISO8601")
            values = table["value"].to_numpy(float)
            if np.isnan(values).all():
                raise ValueError("it has no values")
        except ValueError as error:
            raise ValueError(f"cannot read {name}: {error}") from error
        masks = [times.between(start, end).to_numpy() for start, end in windows[name]]
        yield Path(name).stem, values, np.array(masks, dtype=bool).reshape(-1, len(values))
