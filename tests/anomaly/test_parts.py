"""Each view and rule of the alerts has a case that goes right with it, and wrong without it."""

import numpy as np
import pytest

from river_laser._core.anomaly.parts import NOVELTY_PARTS
from tests.simulation.alert_cases import CASES
from tests.simulation.feeding import left_out


@pytest.mark.parametrize("part", NOVELTY_PARTS)
def test_a_part_earns_its_place(part):
    def share():
        return np.mean([CASES[part](rng) for rng in np.random.default_rng(0).spawn(5)])

    with left_out(part):
        without = share()
    assert share() >= 0.8 and without <= 0.4
