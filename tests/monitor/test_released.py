import pickle
import shutil

import numpy as np
import pytest

from tests.monitor.released import CUT, MONITORS, events_of, printed
from tests.released_pickles import FOLDER, current_path
from tests.simulation.hosts import hosts

FOLDERS = sorted({*FOLDER.glob("*/tables"), current_path("").parent / "tables"})
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.parent.name)


def untuned(events):
    """Alerts and drifts hang on constants that a release may tune. Silences do not."""
    return [event for event in events if "silence" in event]


@pytest.mark.parametrize("name", MONITORS)
def test_a_released_monitor_carries_on(folder, name):
    saved = pickle.loads((folder / "monitors.pkl").read_bytes())
    monitor, (events, count) = saved["monitors"][name], saved["expected"][name]
    found = events_of(monitor, saved["rest"])
    assert untuned(found) == untuned(events) != []
    assert monitor["h1"].n == count
    assert (monitor.n, monitor.n_late, monitor.n_strays) == (CUT + len(saved["rest"]), 0, 0)
    if name == "alerts":
        planted = hosts(np.random.default_rng(0), count=2, days=16, minutes=60)[1]
        assert planted <= {(key, time) for time, key, *_ in found}


def test_a_released_state_file_carries_on(folder, tmp_path, capsys):
    state = shutil.copy(folder / "alerts.state", tmp_path)
    expected = (folder / "alerts.txt").read_text().splitlines()
    found = printed(folder / "rows.csv", state).splitlines()
    assert untuned(found) == untuned(expected) != [] and any("h1  alert" in line for line in found)
    rows = len((folder / "rows.csv").read_text().splitlines()) - 1
    assert f"{rows} rows in 2 series" in capsys.readouterr().err
    assert printed(folder / "rows.csv", state) == ""
