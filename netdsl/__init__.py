"""A language and compiler for network design."""
