"""The compiled loops. They allocate nothing, and count the arcs that they look at as their work."""
