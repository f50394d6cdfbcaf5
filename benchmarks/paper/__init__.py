"""The paper's experiments. Run one with `python -m benchmarks.paper.<name>`."""
