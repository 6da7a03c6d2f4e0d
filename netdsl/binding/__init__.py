"""Names, types and data: evaluates the statements of a model to a `NetworkModel`."""
