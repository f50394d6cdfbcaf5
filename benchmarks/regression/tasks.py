"""Seven regression tasks on four public streams, with the rows in time order.

The folder holds bike_hourly.csv (UCI Bike Sharing), beijing_pm25.csv (UCI Beijing PM2.5), elec2.csv
(Elec2, with a header) and ETTh1.csv (ETDataset).
"""

from pathlib import Path

import pandas as pd

from benchmarks.tools.tables import read_columns

# The file, the target, its lags, and the other features.
TASKS = {
    "bike, weather": ("bike_hourly", "cnt", (), ["temp", "hum", "windspeed", "workingday", "hr"]),
    "bike, lags": ("bike_hourly", "cnt", (1, 2, 24, 168), []),
    "air, weather": ("beijing_pm25", "pm2.5", (), ["DEWP", "TEMP", "PRES", "Iws"]),
    "air, lags": ("beijing_pm25", "pm2.5", (1, 2, 24), []),
    "oil, loads": ("ETTh1", "OT", (), ["HUFL", "HULL", "MUFL", "MULL", "LUFL", "LULL"]),
    "oil, lags": ("ETTh1", "OT", (1, 2, 24), []),
    "price, lags": ("elec2", "nswprice", (1, 2, 48), ["nswdemand"]),
}


def read(folder):
    """Yield each task's name, its features as a frame, and its target as an array."""
    for name, (stem, target, lags, features) in TASKS.items():
        table = read_columns(Path(folder, f"{stem}.csv"), [target, *features])[[target, *features]]
        for lag in lags:
            table[f"lag {lag}"] = table[target].shift(lag)
        if "hr" in features:
            table = pd.get_dummies(table, columns=["hr"], drop_first=True, dtype=float)
        table = table.dropna()
        yield name, table.drop(columns=target), table[target].to_numpy()
