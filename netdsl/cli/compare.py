"""`netdsl compare`."""

from typing import Annotated

import typer

from netdsl.cli import batch, options


def command(
    model: options.ModelArgument,
    instance: options.InstanceArgument = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="NAME", help="Run only this strategy or method; may be repeated."),
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option("--solver", metavar="S", help="Run the strategies on this solver; may be repeated."),
    ] = None,
    time_limit: batch.TimeLimit = 60.0,
    gap: options.Gap = 1e-6,
    seed: options.Seed = 0,
    threads: batch.Threads = None,
    jobs: batch.Jobs = 1,
    settings: options.Settings = None,
    data: options.Data = None,
    format: options.Format = None,
    json: options.Json = False,
    out: batch.Tables = None,
) -> None:
    """Run every strategy and method that fits the model, and show them in one table."""
    from netdsl.api.alternatives import sentences
    from netdsl.api.batch import tables
    from netdsl.api.batch.comparison import Comparison, label
    from netdsl.api.model import bind_model

    for path in out or ():
        tables.check_output(path, tables.TABLE_SUFFIXES)
    limits = batch.limits_of(time_limit, gap, seed, threads, jobs or 1)
    given = options.data_options(format, settings, data)
    bound = bind_model(options.read_model(model), instance, **given, strategy="auto", method="auto", solver="auto")
    comparison = Comparison(bound, limits, solver or (), only or (), batch.announce)
    complete = batch.run_to_the_end(comparison.run, jobs or 1)
    rows, contradictions = comparison.rows, comparison.contradictions()
    declined = [each.as_json() for each in comparison.declined]
    document = {"format": 1, "complete": complete, "runs": rows, "declined": declined, "contradictions": contradictions}
    sections = {
        "Do not fit": sentences(declined),
        "Without an answer": [f"{label(row)}: {row['error']}" for row in rows if row["error"]],
        "Contradictions": contradictions,
    }
    batch.present(document, sections, json, out or [])
    failed = contradictions or any(row["status"] == "failed" for row in rows)
    raise typer.Exit(batch.INTERRUPTED if not complete else 3 if failed else 0)
