"""Searches for one product with fixed charges."""
