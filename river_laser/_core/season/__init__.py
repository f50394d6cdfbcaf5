"""Finding seasons, and taking them out."""
