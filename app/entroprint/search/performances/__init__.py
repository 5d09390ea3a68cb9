"""Finding another performance of a piece, by aligning whole sequences in time."""
