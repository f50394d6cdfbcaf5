"""LASER for vectors, shared by the covariance matrix, the bivariate statistics and the models."""
