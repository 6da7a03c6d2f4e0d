"""Algorithms that search a `NetworkModel`, and the rules by which `auto` picks one."""
