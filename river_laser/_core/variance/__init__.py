"""Long-run variances: moments, lag sums, LASER, its schedules and the autoregression."""
