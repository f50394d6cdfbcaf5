"""What a monitor does at each row of a table. Times are in microseconds."""
