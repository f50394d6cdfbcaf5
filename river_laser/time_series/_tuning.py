"""The forecaster's constants. `benchmarks.forecasts.ablation` shows what each part is worth."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # The smoothers: one for each gain, with and without the drift, in each kind of season.
    gains: tuple[float, ...] = (0.1, 0.4, 1.0)
    drifts: tuple[bool, ...] = (False, True)
    multiplies: tuple[bool, ...] = (False, True)
    least_season_gain: float = 0.3
    # Whether the first round gives each phase a rough index.
    seeds: bool = True
    # How many rows the drift and the errors remember. A smoother's weight is its error to minus
    # that power, times this sharpness.
    memory: float = 50
    smoother_sharpness: float = 1
    # The periods that "auto" tries before a season has been shown: quarters, weekdays and months.
    candidates: tuple[int, ...] = (4, 7, 12)

    # The regression remembers this many rows, or this many of the longest season.
    fit_rows: int = 1000
    fit_seasons: int = 6
    # The most that an error counts in its fit, in mean errors.
    huber: float = 1.5
    # Each weight is held back as by this many rows.
    ridge: float = 3
    # Whether it has terms for the longest of several seasons.
    weekly: bool = True
    # Its odds are the ratio of the errors to this power, and halved at this many rows.
    member_sharpness: float = 6
    least_regression_rows: float = 200

    # How much the variance between the members' forecasts adds to a band's.
    dissent: float = 3
    # A knot's ratio starts as if this many rows had put it at 1, and remembers this many.
    ratio_prior_rows: float = 100
    ratio_memory: float = 250
    # How fast a phase's factor moves, and how far a miss moves an edge, in standard deviations.
    phase_rate: float = 0.05
    edge_step: float = 0.02

    # An error is wild beyond this many standard deviations, and gross beyond this many.
    wild: float = 10
    gross: float = 50
    # Wild values that prove to be a routine are given back within this many first rows.
    hindsight_rows: int = 1000
