"""Bounded summaries of a stream: totals by block, by arm and by unit, and a running rank."""
