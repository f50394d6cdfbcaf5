"""What a monitor leaves out or cannot judge, it must say."""

import numpy as np
import pytest

from river_laser.monitor import Monitor, scan
from river_laser.time_series import AdaptiveForecaster


def test_a_value_out_of_bounds_costs_no_other_row():
    sales = 10.0 + np.arange(300) // 3
    sales[151] = -1
    monitor = Monitor(AdaptiveForecaster(1, bounds=(0, None)), time="t", by="sku")
    with pytest.warns(UserWarning, match="'sales' has the value -1, outside the bounds"):
        monitor.update_many({"t": np.arange(300) // 3, "sku": list("abc") * 100, "sales": sales})
    assert [step.forecast for step in monitor.forecasts()] == pytest.approx([110] * 3, abs=0.1)
    assert (monitor["a"].n_missing, monitor["b"].n_missing) == (0, 1)


def test_numbers_that_are_text_get_one_warning():
    row = {"cpu": 1.0, "latency": "2.5", "note": "fine"}
    for feed in (
        lambda m: m.update(row),
        lambda m: m.update_many({k: [v] for k, v in row.items()}),
    ):
        monitor = Monitor()
        with pytest.warns(UserWarning, match="'latency' is not watched") as caught:
            feed(monitor), feed(monitor)
        assert len(caught) == 1 and monitor.watched == ["cpu"]


def test_an_incident_that_ends_at_a_new_level_says_so(rng):
    load = np.r_[50 + rng.normal(size=1000), np.zeros(1500)]
    *_, last = Monitor(resolved=True).update_many({"load": load})
    assert (last.kind, last.value) == ("resolved", 0) and last.message.endswith("it is now 0")


def test_months_as_text_and_as_numbers():
    monitor = Monitor(AdaptiveForecaster(1), time="month")
    monitor.update_many({"month": [f"2024-{m:02}" for m in range(1, 13)], "sales": range(12)})
    assert f"{monitor.forecasts()[0].time:%Y-%m-%d}" == "2025-01-01"
    with pytest.warns(UserWarning, match="202401 is read as seconds"):
        Monitor(time="month").update_many({"month": [202401, 202402], "sales": [1, 2]})


def test_a_scan_too_short_to_alert_says_so(rng):
    pandas = pytest.importorskip("pandas")
    with pytest.warns(UserWarning, match="longest series has 60 values"):
        assert scan(pandas.DataFrame({"sales": rng.normal(size=60)})).empty
