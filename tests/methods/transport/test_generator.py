import math

import numpy as np
import pytest

import netdsl
from netdsl.generators.transport import generate


@pytest.mark.parametrize("ratio", [0.2, 0.9, 0.95, 1.0])
@pytest.mark.parametrize("seed", range(5))
def test_the_papers_ranges_and_ratio_hold(ratio, seed):
    tables = generate(suppliers=12, largest=20, ratio=ratio, seed=seed)
    supply, demand = tables["nodes"]["supply"][:12], tables["nodes"]["demand"][12:]
    assert min(*supply, *demand) >= 1 and max(*supply, *demand) <= 20
    assert demand.sum() == math.ceil(round(ratio * supply.sum(), 6))
    fixed = tables["edges"]["fixed"]
    assert len(fixed) == 144 and fixed.min() >= 200 and fixed.max() <= 800
    assert np.array_equal(fixed, generate(suppliers=12, ratio=ratio, seed=seed)["edges"]["fixed"])


@pytest.mark.parametrize("options", [{"suppliers": 0}, {"largest": 0}, {"ratio": 1.1}, {"ratio": math.nan}])
def test_impossible_options_are_refused(options):
    with pytest.raises(netdsl.ModelError):
        generate(**options)
