"""`auto`: cores that compiled searches understand, a remainder of everything else, and one loop over both."""
