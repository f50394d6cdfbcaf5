"""Averaged stochastic gradient descent."""
