"""Simulated streams, and single trials on them. The benchmarks repeat these at length."""
