"""Searches for models with followers."""
