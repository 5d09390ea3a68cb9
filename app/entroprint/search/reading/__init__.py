"""A query's samples to soft bits, under any framing, tempo and pitch."""
