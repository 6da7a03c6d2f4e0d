"""Formulations: one file each, from a `NetworkModel` to a `MatrixModel`, with the way back."""
