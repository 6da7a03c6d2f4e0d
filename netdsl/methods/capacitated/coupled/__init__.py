"""Flows of commodities with the remainder beside them: more decisions, rows on amounts, several designs."""
