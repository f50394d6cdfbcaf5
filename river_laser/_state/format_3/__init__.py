"""From pickle format 3 to format 4, with a module for each area."""

from river_laser._state.format_3 import alerts, drift, forecasts, intervals, tables

_AREAS = alerts, drift, forecasts, intervals, tables
MIGRATIONS = {name: migrate for area in _AREAS for name, migrate in area.MIGRATIONS.items()}
