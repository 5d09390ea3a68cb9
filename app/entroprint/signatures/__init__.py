"""Samples to codes: pure functions, one file per signature."""
