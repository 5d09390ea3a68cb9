"""Spectral peaks, format 1: the partials of notes, which outlast a room and a crowd."""
