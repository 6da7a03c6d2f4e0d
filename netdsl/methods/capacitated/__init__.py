"""Multicommodity capacitated design: Lagrangian bounds and searches that never build the whole matrix."""
