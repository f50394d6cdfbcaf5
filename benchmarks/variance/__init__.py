"""Long-run variances and intervals."""
