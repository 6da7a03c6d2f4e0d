"""Formulations of one product in whole amounts, after Angulo and Van Vyve."""
