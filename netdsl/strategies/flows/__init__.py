"""Formulations of a flow block."""
