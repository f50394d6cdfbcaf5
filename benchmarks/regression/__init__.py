"""Linear models and bands."""
