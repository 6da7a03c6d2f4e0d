"""A `MatrixModel` as text: LP and MPS files, a listing, Python scripts and LaTeX."""
