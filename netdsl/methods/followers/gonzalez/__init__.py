"""The bounds and heuristics of Gonzalez's thesis, which `@method` may name."""
