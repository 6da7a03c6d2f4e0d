"""Followers in equilibrium on congested roads: traffic assignment, and design around it."""
