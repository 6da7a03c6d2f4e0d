"""Methods for expansion, re-design and switching of power grids."""
