"""Linear models whose intervals allow for autocorrelation."""

from river_laser.linear_model.averaged import AveragedLinearRegression, AveragedLogisticRegression
from river_laser.linear_model.least_squares import LeastSquaresRegressor
from river_laser.linear_model.multi_quantile import MultiQuantileRegressor
from river_laser.linear_model.quantile import QuantileRegressor
from river_laser.linear_model.summary import Coefficient, Summary

__all__ = [
    "AveragedLinearRegression",
    "AveragedLogisticRegression",
    "Coefficient",
    "LeastSquaresRegressor",
    "MultiQuantileRegressor",
    "QuantileRegressor",
    "Summary",
]
