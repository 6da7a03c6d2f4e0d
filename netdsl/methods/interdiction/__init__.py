"""Attacks that lengthen the followers' routes most."""
