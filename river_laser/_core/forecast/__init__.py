"""The forecaster's parts, and the second stage of a prediction band."""
