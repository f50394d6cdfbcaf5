"""Forecasts many steps ahead, with bands."""

from river_laser.time_series.adaptive_forecaster import AdaptiveForecaster, Forecast

__all__ = ["AdaptiveForecaster", "Forecast"]
