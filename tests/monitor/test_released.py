import pickle
import shutil

import pytest

from tests.monitor.released import MONITORS, events_of, printed
from tests.released_pickles import FOLDER, current_path

FOLDERS = sorted({*FOLDER.glob("*/tables"), current_path("").parent / "tables"})
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.parent.name)


@pytest.mark.parametrize("name", MONITORS)
def test_a_released_monitor_carries_on(folder, name):
    saved = pickle.loads((folder / "monitors.pkl").read_bytes())
    monitor, (events, count) = saved["monitors"][name], saved["expected"][name]
    assert events and events_of(monitor, saved["rest"]) == events
    assert monitor["h1"].n == count


def test_a_released_state_file_carries_on(folder, tmp_path):
    state = shutil.copy(folder / "alerts.state", tmp_path)
    assert "silence" in (expected := (folder / "alerts.txt").read_text())
    assert printed(folder / "rows.csv", state) == expected
