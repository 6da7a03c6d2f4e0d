"""Random instances for the standard models."""
