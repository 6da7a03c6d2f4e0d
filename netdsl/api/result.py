"""`Result`: an answer with its ways out to Python objects and files."""

import os
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from netdsl.api.id_types import field_types
from netdsl.diagnostics import error, suggestion
from netdsl.diagnostics.notes import warnings_among
from netdsl.methods.answer import Answer
from netdsl.network.fields import key_fields
from netdsl.results.document import FRAME_NAME, flow_keys, to_document, to_json


class Result(Answer):
    """Has an attribute for each key of the JSON result; docs/python.md lists them."""

    @staticmethod
    def of(answer: Answer) -> "Result":
        return Result(**{field.name: getattr(answer, field.name) for field in fields(answer)})

    def __repr__(self) -> str:
        return f"<netdsl.Result {self.status}, objective {self.objective}, bound {self.bound}>"

    def _repr_html_(self) -> str:
        from netdsl.views.report import notebook_html

        return notebook_html(self)

    @cached_property
    def _document(self) -> dict[str, Any]:
        return to_document(self)

    @property
    def warnings(self) -> list[str]:
        return warnings_among(self.notes)

    @property
    def values(self) -> dict[str, list[dict[str, Any]]]:
        return self._document["values"]

    @property
    def lets(self) -> dict[str, Any]:
        return self._document["lets"]

    @property
    def routes(self) -> dict[str, list[dict[str, Any]]]:
        return self._document["routes"]

    @property
    def angles(self) -> dict[str, Any]:
        return self._document["angles"]

    @property
    def prices(self) -> dict[str, Any]:
        return self._document["prices"]

    @property
    def equilibria(self) -> dict[str, Any]:
        return self.details.get("equilibria", {})

    @property
    def kinds(self) -> dict[str, str]:
        return self._document["kinds"]

    @property
    def baseline(self) -> dict[str, Any] | None:
        return self._document.get("baseline")

    @property
    def alternatives(self) -> list[dict[str, Any]]:
        return self._document.get("alternatives", [])

    @property
    def shadow_prices(self) -> dict[str, dict[str, Any]] | None:
        return self._document.get("shadow_prices")

    def to_dict(self) -> dict[str, Any]:
        """The object that `netdsl solve --json` prints."""
        return to_document(self)

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def save(self, path: str | os.PathLike[str], *, colour: str | None = None) -> None:
        """Write what `--out` writes; the suffix chooses the format. A picture's edges can be coloured by `colour`."""
        from netdsl.views.export import export

        export(self, Path(path), colour)

    def to_pandas(self, name: str, *, typed_ids: bool = False) -> Any:
        """The non-zero entries of a decision, flow, kirchhoff block or indexed let; or an equilibrium's open arcs.

        Ids are text, or with `typed_ids` have the type that they came in, so that the frame merges with the input.
        """
        import pandas as pd

        model, nothing = self.model, np.zeros(0, dtype=int)
        keys = {name: named.keys for name, named in (model.decisions | model.lets).items()}
        keys |= {name: flow_keys(flow, nothing, nothing) for name, flow in model.flows.items()}
        keys |= {name: grid.edge_keys() for name, grid in model.kirchhoffs.items()}
        keys |= {n: (*e.copy_keys(nothing), e.network.arc_key(nothing)) for n, e in model.equilibria.items()}
        if name not in keys:
            raise error("name", f"the model has no decision `{name}`", None, suggestion(name, keys, "it has"))
        columns = [*key_fields(model, tuple(key.take(nothing) for key in keys[name])), "value"]
        if name in model.equilibria:
            from netdsl.views.congestion import arc_table

            frame = pd.DataFrame(arc_table(self, model.equilibria[name]))
        else:
            records = (self.lets | self.values).get(name, [])
            frame = pd.DataFrame(records if isinstance(records, list) else [{"value": records}], columns=columns)
        types = zip(columns, field_types(model, keys[name]) if typed_ids else ())
        frame = frame.astype({column: kind for column, kind in types if kind is not None})
        frame.attrs[FRAME_NAME] = name
        return frame

    def to_networkx(self, network: str | None = None) -> Any:
        """A network with its columns and the solution's values as attributes. With several, name one."""
        from netdsl.api.graphs import to_graph

        networks = self.model.networks
        if network not in networks and not (network is None and len(networks) == 1):
            problem = f"the model has {len(networks)} networks" if network is None else f"no network `{network}`"
            raise error("name", problem, None, suggestion(network or "", networks, "name one of"))
        return to_graph(self, networks[network or next(iter(networks))])
