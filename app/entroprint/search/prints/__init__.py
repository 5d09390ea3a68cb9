"""Searching the audio prints: a hash table, then coherence in time."""
