"""Benders decomposition over the copies of indexed blocks."""
