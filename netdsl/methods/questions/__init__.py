"""Asking about a design: starting from one, fixing one, comparing with one, and finding the next best."""
