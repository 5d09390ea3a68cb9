"""Peaks: add up how far the query stands out at the very cells where a track has its peaks."""
