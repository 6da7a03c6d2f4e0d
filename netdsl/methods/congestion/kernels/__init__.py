"""The compiled parts of the congestion search."""
