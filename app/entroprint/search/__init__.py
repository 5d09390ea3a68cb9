"""Codes to matches: pure functions and the compiled kernels."""
