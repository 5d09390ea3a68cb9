"""Tracks, signatures and jobs in SQL. The database is the only truth."""
