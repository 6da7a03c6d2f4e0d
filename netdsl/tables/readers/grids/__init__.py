"""Power grids in the formats of other programs, as the tables of a MATPOWER case."""
