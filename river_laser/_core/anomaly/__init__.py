"""Anomaly scorers."""
