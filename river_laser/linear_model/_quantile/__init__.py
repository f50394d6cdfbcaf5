"""Quantile regression: the coreset, and the paper's recursion."""
