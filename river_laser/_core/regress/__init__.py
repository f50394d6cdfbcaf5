"""The row passes and solvers of the linear models."""
