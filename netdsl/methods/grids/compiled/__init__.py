"""A branch and cut for plain expansions, compiled with Numba. It needs no big-M: branching imposes the voltage law."""
