import numpy as np
import pandas as pd
import pytest

import netdsl

MODEL = """network n directed { edges }; data years
commodities goods on n = table { origin, destination, demand\n 1, 2, 5 }
flow x of goods on n; var stock[v in n.nodes, y in years] in 1..1
minimize sum(x[k, e] for k in goods for e in n.edges)"""


def solved(edges, years=(2030,)):
    return netdsl.solve(MODEL, data={"edges": edges, "years": {"id": years}}, method="mip")


@pytest.mark.parametrize("kind", [np.int64, np.int32, float, str])
def test_a_frame_merges_with_the_one_that_came_in(kind):
    edges = pd.DataFrame({"from": [1, 2], "to": [2, 3]}).astype(kind).assign(id=["07", "8"], road=["A1", "A2"])
    result = solved(edges)
    frame = result.to_pandas("x", typed_ids=True)
    assert frame["from"].dtype == edges["from"].dtype and frame["commodity"].tolist() == [1]
    assert frame.merge(edges, left_on=["edge", "from", "to"], right_on=["id", "from", "to"])["road"].tolist() == ["A1"]
    assert result.to_pandas("x")["from"].tolist() == ["1"]
    assert result.to_pandas("stock", typed_ids=True)["years"].tolist() == [2030] * 3


@pytest.mark.parametrize(("last", "first"), [("3", 1), ("depot", "1")])
def test_ids_from_a_file_are_whole_numbers_if_all_are(tmp_path, last, first):
    (tmp_path / "edges.csv").write_text(f"from,to\n1,2\n2,{last}\n")
    frame = solved(tmp_path / "edges.csv", ["2030"]).to_pandas("stock", typed_ids=True)
    assert frame.iloc[0].tolist() == [first, "2030", 1]
