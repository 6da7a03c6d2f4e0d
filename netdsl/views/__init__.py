"""Showing an answer: in the terminal, as a page or picture, and as files for other programs."""
