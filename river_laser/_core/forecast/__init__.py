"""The second stage of a prediction band."""
