"""`netdsl explain`."""

import sys

from netdsl.cli import options


def command(
    model: options.ModelArgument,
    instance: options.InstanceArgument = None,
    strategy: options.Strategy = None,
    method: options.Method = None,
    solver: options.Solver = None,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
    json: options.Json = False,
) -> None:
    """Show the structure found, what would be run and why, the sizes, and where each big-M comes from."""
    from netdsl.api import explanation
    from netdsl.api.model import bind_model
    from netdsl.results.document import to_json
    from netdsl.views.terminal import print_listings

    given = options.data_options(format, settings, data)
    bound = bind_model(options.read_model(model), instance, **given, strategy=strategy, method=method, solver=solver)
    document = explanation.explain(bound)
    if json:
        sys.stdout.write(to_json(document))
    else:
        print_listings(explanation.listings(document), explanation.sections(document), {"Notes": document["notes"]})
