"""What the searches for tolls and for attacks share: how they read a model, and its graph."""
