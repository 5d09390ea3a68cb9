"""Degradations, comparison fingerprints, experiments and reports. The service never imports it."""
