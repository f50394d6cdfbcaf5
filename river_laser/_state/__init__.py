"""The pickle format: its version, the classes' tags, and the migrations from older formats."""
