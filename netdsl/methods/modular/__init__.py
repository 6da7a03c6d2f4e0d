"""Design with capacities that are bought in modules."""
