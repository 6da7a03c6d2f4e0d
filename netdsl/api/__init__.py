"""The Python interface. What is public is named in `netdsl.__all__`."""
