"""Score a place, sharpen its alignment, and say whether chance could explain it."""
