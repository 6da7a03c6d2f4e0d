"""Tolls that earn the most from followers."""
