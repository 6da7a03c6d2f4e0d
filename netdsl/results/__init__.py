"""The result as a JSON document: writing it, and reading it back."""
