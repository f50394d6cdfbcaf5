"""Scorers and alerts."""
