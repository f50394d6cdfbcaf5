"""Change monitors and anomaly scorers."""
