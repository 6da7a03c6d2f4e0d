"""The first intermediate model: networks, decisions and blocks with all data evaluated, and its solutions."""
