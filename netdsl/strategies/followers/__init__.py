"""Formulations of a follower block."""
