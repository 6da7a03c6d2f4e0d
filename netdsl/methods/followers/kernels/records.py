"""Types for arrays of records, whose fields kernels read as attributes."""

import numpy as np


def record(**fields: type) -> np.dtype:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
