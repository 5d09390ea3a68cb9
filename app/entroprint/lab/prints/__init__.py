"""Learning the projection of the audio prints, and the degradations of their paper."""
