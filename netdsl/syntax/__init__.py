"""From the text of a model to its typed syntax tree."""
