"""Simulated annealing over designs, each valued by its cheapest routing."""
