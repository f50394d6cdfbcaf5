"""From pickle format 3 to format 4, with a module for each area."""

from river_laser._state.format_3 import alerts, forecasts, intervals, tables

MIGRATIONS = alerts.MIGRATIONS | forecasts.MIGRATIONS | intervals.MIGRATIONS | tables.MIGRATIONS
