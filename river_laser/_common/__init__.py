"""What the public estimators share: arguments, input, features, intervals and tables."""
