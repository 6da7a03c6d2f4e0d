"""Columns that switch a row on or off, or that say which way an edge may be used."""

import numpy as np

from netdsl.arrays import Bools
from netdsl.tables.headers import column_name
from netdsl.tables.table import Column

IN_SERVICE = ("in_service", "inservice", "br_status", "gen_status")
STATUS = ("status", "active", "enabled")  # outside a grid these may as well tell built from planned
OTHER_SWITCHES = ("out_of_service", "outage", "closed", "disabled", "available", "is_active")
ONE_WAY, TWO_WAY = ("one_way", "oneway", "directed"), ("two_way", "twoway", "bidirectional")

_TRUE = ("1", "true", "t", "yes", "y", "on", "in", "in_service", "active", "online")
_FALSE = ("0", "false", "f", "no", "n", "off", "out", "out_of_service", "inactive", "offline")
_TRUTHS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)


def truth_of(label: str, empty: bool) -> bool | None:
    """None for a word that is neither yes nor no."""
    return empty if not label else None if label.startswith("-") else _TRUTHS.get(column_name(label))


def truths_of(column: Column, empty: bool) -> Bools | None:
    """None unless every cell is a plain yes or no."""
    labels = column.labels.tolist()
    known = {label: truth_of(label, empty) for label in set(labels)}
    return None if None in known.values() else np.array([known[label] for label in labels], dtype=bool)
