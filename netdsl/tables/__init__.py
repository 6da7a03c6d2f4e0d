"""Tables of cells, and the readers that make them from files and Python objects."""
