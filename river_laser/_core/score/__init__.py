"""What a metric with an interval does at each row."""
