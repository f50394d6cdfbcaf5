"""The forecaster's constants. `benchmarks.forecasts.ablation` shows what each part is worth."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # There is a smoother for each gain, with and without drift, for each kind of seasonality.
    gains: tuple[float, ...] = (0.1, 0.4, 1.0)
    drifts: tuple[bool, ...] = (False, True)
    multiplies: tuple[bool, ...] = (False, True)
    least_season_gain: float = 0.3
    # Whether the first cycle gives each phase a rough index.
    seeds: bool = True
    # The memory of the drift and the errors, in rows. A smoother's weight is its error to the power
    # of -(memory * smoother_sharpness).
    memory: float = 50
    smoother_sharpness: float = 1
    # The periods that "auto" tries before it has detected one: quarters, weekdays and months.
    candidates: tuple[int, ...] = (4, 7, 12)

    # The regression remembers this many rows, or this many cycles of the longest period.
    fit_rows: int = 1000
    fit_seasons: int = 6
    # Huber's threshold for its errors, in mean errors.
    huber: float = 1.5
    # Its ridge penalty, as a number of rows.
    ridge: float = 3
    # Whether it has terms for the longest of several periods.
    weekly: bool = True
    # Its odds are the ratio of the errors to this power, and halved at this many rows.
    member_sharpness: float = 6
    least_regression_rows: float = 200

    # The weight of the variance between the members' forecasts in a band's variance.
    dissent: float = 3
    # A knot's ratio starts as if this many rows had put it at 1, and remembers this many.
    ratio_prior_rows: float = 100
    ratio_memory: float = 250
    # How fast a phase's factor moves, and how far a miss moves an edge, in standard deviations.
    phase_rate: float = 0.05
    edge_step: float = 0.02

    # An error is an outlier beyond this many standard deviations, and a gross one beyond this many.
    wild: float = 10
    gross: float = 50
    # Within this many first rows, outliers that prove to be recurring events are learnt after all.
    hindsight_rows: int = 1000
