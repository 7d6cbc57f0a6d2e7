"""Commands for findings, queries, samples and double entry."""

import re
from collections import Counter
from typing import Annotated

import typer

from reprodb.cli.common import (
    AssignmentsArgument,
    ConfirmOption,
    Format,
    FormatOption,
    IdArgument,
    OverrideOption,
    ReasonOption,
    StudyOption,
    VersionOption,
    assignments,
    database,
    done,
    note,
    say,
    show,
    show_rows,
)
from reprodb.errors import UsageError

PANEL = "Review"
app = typer.Typer()
query = typer.Typer(no_args_is_help=True, help="Raise, answer, close and reopen queries.")
double_entry = typer.Typer(
    no_args_is_help=True, help="Compare and reconcile forms keyed twice with `enter --second`."
)
app.add_typer(query, name="query", rich_help_panel=PANEL)
app.add_typer(double_entry, name="double-entry", rich_help_panel=PANEL)

QueryArgument = Annotated[int, typer.Argument(metavar="N", help="The query's number.")]
NoteOption = Annotated[str, typer.Option("--note", help="What you have to say.")]


@app.command(rich_help_panel=PANEL)
def check(
    ctx: typer.Context,
    study: StudyOption,
    name: Annotated[str | None, typer.Option(help="Only this check.")] = None,
    severity: Annotated[str | None, typer.Option(help="Only error, warning or note.")] = None,
    include_accepted: Annotated[
        bool, typer.Option("--include-accepted", help="Those that were accepted, too.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """List what the consistency checks find."""
    from reprodb.review import findings

    db = database(ctx, study=study)
    found = findings.check(
        db, study=study, name=name, severity=severity, include_accepted=include_accepted
    )
    if format is not Format.TABLE:
        show_rows(found, format)
        return
    if found:
        show(found, format, ("respondent_id", "severity", "check_name", "answers"))
        say()
    # Each sentence is said once, under the list. A duplicate's names its twin, so has its own.
    for (check_name, message), count in Counter(
        (row["check_name"], row["message"]) for row in found
    ).most_common():
        say(f"{count:>6,}  {check_name}: {message}")
    say(f"{len(found):,} finding{'s' * (len(found) != 1)} in {study}.")


@app.command(rich_help_panel=PANEL)
def accept(
    ctx: typer.Context,
    respondent_id: IdArgument,
    name: Annotated[str, typer.Argument(metavar="CHECK", help="The check's name.")],
    study: StudyOption,
    reason: ReasonOption,
    format: FormatOption = Format.TABLE,
) -> None:
    """Accept a finding. It stays quiet until its answers change."""
    from reprodb.review import findings

    findings.accept(database(ctx, study=study), respondent_id, name, study=study, reason=reason)
    done(
        f"Accepted {name} for {respondent_id}.", format, respondent_id=respondent_id, accepted=name
    )


@app.command(rich_help_panel=PANEL)
def sample(
    ctx: typer.Context,
    study: StudyOption,
    n: Annotated[int, typer.Option("--n", help="How many records.")],
    seed: Annotated[int, typer.Option(help="Picks the start.")],
    status: Annotated[str | None, typer.Option(help="Only women of this status.")] = None,
    ages: Annotated[str | None, typer.Option(help="Only these ages, as 35-79.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Draw a systematic sample of records to check against the paper forms."""
    from reprodb.review import sampling

    match = re.fullmatch(r"(\d{1,3})-(\d{1,3})", ages or "")
    if ages and not match:
        raise UsageError("Write --ages as the youngest and the oldest, such as 35-79.")
    limits = (int(match[1]), int(match[2])) if match else None
    db = database(ctx, study=study)
    show_rows(sampling.sample(db, study=study, n=n, seed=seed, status=status, ages=limits), format)


@query.command("raise")
def raise_query(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    note: Annotated[str | None, typer.Option(help="The question.")] = None,
    check: Annotated[str | None, typer.Option(help="The finding that it comes from.")] = None,
    field: Annotated[str | None, typer.Option(help="The field that it is about.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Open a query on a record, from a finding or by hand."""
    from reprodb.review import queries

    db = database(ctx, study=study)
    number = queries.raise_query(
        db, respondent_id, study=study, note=note, check=check, field=field
    )
    done(f"Query {number} is open.", format, query=number)


@query.command("answer")
def answer_query(
    ctx: typer.Context, number: QueryArgument, note: NoteOption, format: FormatOption = Format.TABLE
) -> None:
    """Answer an open query."""
    from reprodb.review import queries

    queries.answer_query(database(ctx), number, note)
    done(f"Query {number} is answered.", format, query=number, state="answered")


@query.command("close")
def close_query(
    ctx: typer.Context,
    number: QueryArgument,
    note: NoteOption = "",
    format: FormatOption = Format.TABLE,
) -> None:
    """Close a query."""
    from reprodb.review import queries

    queries.close_query(database(ctx), number, note)
    done(f"Query {number} is closed.", format, query=number, state="closed")


@query.command("reopen")
def reopen_query(
    ctx: typer.Context, number: QueryArgument, note: NoteOption, format: FormatOption = Format.TABLE
) -> None:
    """Open an answered or closed query again."""
    from reprodb.review import queries

    queries.reopen_query(database(ctx), number, note)
    done(f"Query {number} is open.", format, query=number, state="open")


@query.command("list")
def list_queries(
    ctx: typer.Context,
    study: StudyOption,
    state: Annotated[str | None, typer.Option(help="Only open, answered or closed.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List a study's queries."""
    from reprodb.review import queries

    show_rows(queries.list_queries(database(ctx, study=study), study=study, state=state), format)


@query.command("show")
def show_query(
    ctx: typer.Context, number: QueryArgument, format: FormatOption = Format.TABLE
) -> None:
    """Show all that was said on a query."""
    from reprodb.review import queries

    show_rows(queries.show_query(database(ctx), number), format)


@double_entry.command()
def differences(
    ctx: typer.Context, study: StudyOption, format: FormatOption = Format.TABLE
) -> None:
    """List the fields on which two keyings differ."""
    from reprodb.entry.double_entry import list_differences

    show_rows(list_differences(database(ctx, study=study), study=study), format)


@double_entry.command()
def reconcile(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    reason: ReasonOption,
    answers: AssignmentsArgument = None,
    version: VersionOption = None,
    confirm: ConfirmOption = False,
    override: OverrideOption = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Settle a record's differences with what the paper says, at a prompt or as FIELD=VALUE."""
    from reprodb.entry import viewing
    from reprodb.entry.double_entry import list_differences, reconcile

    db, texts = database(ctx, study=study), assignments(answers)
    if not texts:
        version = version or viewing.show(db, respondent_id, study=study).version
        for row in list_differences(db, study=study, respondent_id=respondent_id):
            note(f"{row['field']}: a) {row['first'] or '(blank)'}  b) {row['second'] or '(blank)'}")
            reply = typer.prompt("a, b, or what the form says", err=True)
            texts[row["field"]] = {"a": row["first"], "b": row["second"]}.get(reply, reply)
    if texts:
        reconcile(
            db,
            respondent_id,
            texts,
            study=study,
            reason=reason,
            version=version,
            confirm=confirm,
            override=override,
        )
    left = len(list_differences(db, study=study, respondent_id=respondent_id))
    done(
        f"{respondent_id}: {len(texts)} settled, {left} left.",
        format,
        respondent_id=respondent_id,
        settled=len(texts),
        left=left,
    )


@double_entry.command("error-rates")
def error_rates(
    ctx: typer.Context,
    study: StudyOption,
    by: Annotated[str, typer.Option(help="field or clerk.")] = "field",
    format: FormatOption = Format.TABLE,
) -> None:
    """Count keying errors by field or by clerk."""
    from reprodb.entry.double_entry import error_rates

    show_rows(error_rates(database(ctx, study=study), study=study, by=by), format)
