"""Change monitors, and the stages before them."""
