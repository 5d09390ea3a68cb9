"""Degradation-invariant audio prints (Mignot and Peeters, 2024), a file for each step."""
