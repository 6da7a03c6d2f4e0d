"""Formulations of Kirchhoff's laws."""
