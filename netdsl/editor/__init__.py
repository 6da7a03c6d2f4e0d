"""What editors need: the formatter and the language server."""
