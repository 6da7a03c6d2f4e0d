"""The cheapest routing over a given design, by a simplex method that generates paths."""
