"""Linear models, bands and forecasts."""
