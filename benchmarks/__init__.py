"""Measurements on real music. Run one as `python -m benchmarks.NAME`."""
