"""`--period` counts rows by the calendar that the monitor infers."""

import pickle

import numpy as np
import pytest

from river_laser.cli import main

DAYS = np.arange("2025-01-06", "2025-03-01", dtype="datetime64[D]")


@pytest.mark.parametrize("zone", ["", "T00:00+09:00"])
@pytest.mark.parametrize(
    ("weekmask", "span"), [("1111100", 9), ("1111001", 9), ("1111110", 22), ("1111111", 9)]
)
def test_a_week_has_as_many_rows_as_working_days(weekmask, span, zone, tmp_path):
    source, state = tmp_path / "days.csv", tmp_path / "state"
    days = DAYS[:span][np.is_busday(DAYS[:span], weekmask)]
    source.write_text("time,x\n" + "".join(f"{day}{zone},1\n" for day in days))
    main(["drift", str(source), "--period", "1w", "--state", str(state)])
    monitor = pickle.loads(state.read_bytes().partition(b"\n")[2])["monitor"]
    assert monitor.estimator.period == (weekmask.count("1"),)
