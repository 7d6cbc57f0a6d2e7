"""Commands that make and manage studies."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reprodb.cli.common import (
    Format,
    FormatOption,
    ReasonOption,
    StudyOption,
    database,
    done,
    progress,
    say,
    show,
    show_facts,
    show_json,
    show_rows,
)

PANEL = "Studies"
app = typer.Typer()
study_app = typer.Typer(no_args_is_help=True, help="Create, describe, freeze and lock studies.")
app.add_typer(study_app, name="study", rich_help_panel=PANEL)

Name = Annotated[str, typer.Argument(metavar="STUDY")]
_MONTHS = typer.Option(
    metavar="N", help="The months without a period that its question takes for stopped."
)
_CALENDAR = typer.Option(
    metavar="NAME", help="That in which its dates are keyed: gregorian, bikram_sambat or ethiopian."
)


@app.command(rich_help_panel=PANEL)
def demo(
    ctx: typer.Context,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write its report.")] = Path(
        "reprodb-demo"
    ),
    format: FormatOption = Format.TABLE,
) -> None:
    """Make three studies to try, and compute the 1966 report's headline again."""
    from reprodb import demonstration

    db = database(ctx, create=True)
    made = demonstration.demo(db, out=out)
    if format is not Format.TABLE:
        facts = {"studies": list(made.studies), "run": made.run.id, "report": made.report}
        show_facts(facts | {name: made.run.results[0][name] for name in made.printed}, format)
        return
    say(f"Studies in {db.name}, none of them a survey's own records:")
    for name, origin in made.studies.items():
        say(f"  {name} ({origin})")
    (fitted,) = made.run.results
    say(f"\nAge at natural menopause, United States 1960-62 (run {made.run.id}):\n")
    rounded = {name: fitted[name] and round(fitted[name], 4) for name in made.printed}
    show([{"": "reprodb", **rounded}, {"": "printed in 1966", **made.printed}], Format.TABLE)
    say(f"\nReport: {made.report}")
    say("Next:   reprodb fit menopause --study simulated --by smoking, or reprodb serve")


@app.command(rich_help_panel=PANEL)
def simulate(
    ctx: typer.Context,
    study: StudyOption,
    n: Annotated[int, typer.Option("--n", help="How many women.")] = 10_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same women.")] = 1,
    strata: Annotated[int | None, typer.Option(help="Each has four PSUs.")] = None,
    errors: Annotated[float, typer.Option(help="The share given a keying error.")] = 0.005,
    format: FormatOption = Format.TABLE,
) -> None:
    """Make a study of simulated women, and print its true parameters."""
    from reprodb.intake import simulating

    db = database(ctx, create=True)
    with progress("Writing") as bar:
        made = simulating.simulate(
            db, study=study, n=n, seed=seed, strata=strata, errors=errors, progress=bar
        )
    if format is Format.JSON:
        show_json(asdict(made) | {"origin": "simulated"})
        return
    if format is Format.TABLE:
        planted = sum(map(len, made.planted.values()))
        say(f"{study}: {n:,} simulated women, {planted:,} with a planted error.\n")
    show([{"parameter": name, "truth": value} for name, value in made.truth.items()], format)


@study_app.command()
def create(
    ctx: typer.Context,
    study: Name,
    title: Annotated[str | None, typer.Option(help="A description, for reports.")] = None,
    origin: Annotated[
        str, typer.Option(help="collected, imported, reconstructed or simulated.")
    ] = "collected",
    stopped_months: Annotated[int | None, _MONTHS] = None,
    calendar: Annotated[str | None, _CALENDAR] = None,
    template: Annotated[
        str, typer.Option(help="Its first form: 1966, menopause or menarche.")
    ] = "1966",
    format: FormatOption = Format.TABLE,
) -> None:
    """Make an empty study, and the database if need be."""
    from reprodb import managing

    db = database(ctx, create=True)
    managing.create_study(
        db,
        study,
        title=title,
        origin=origin,
        stopped_months=stopped_months,
        calendar=calendar,
        template=template,
    )
    done(f"The study {study} is open.", format, study=study, state="open")


@study_app.command()
def edit(
    ctx: typer.Context,
    study: Name,
    reason: ReasonOption,
    stopped_months: Annotated[int | None, _MONTHS] = None,
    calendar: Annotated[str | None, _CALENDAR] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Say what "stopped" means in a study, or in which calendar its dates are keyed."""
    from reprodb import managing
    from reprodb.questionnaire import calendars

    managing.edit_study(
        database(ctx), study, stopped_months=stopped_months, calendar=calendar, reason=reason
    )
    said, settings = [], dict[str, object]()
    if stopped_months is not None:
        said.append(f"stopped means {stopped_months} months without a period")
        settings["stopped_months"] = stopped_months
    if calendar is not None:
        said.append(f"dates are keyed in the {calendars.named(calendar).title} calendar")
        settings["calendar"] = calendars.named(calendar).name
    done(f"In {study}, {' and '.join(said)}.", format, study=study, **settings)


@study_app.command("list")
def list_studies(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """List the studies."""
    from reprodb import managing

    show_rows(managing.list_studies(database(ctx)), format)


@study_app.command()
def describe(ctx: typer.Context, study: Name, format: FormatOption = Format.TABLE) -> None:
    """Print a study's data dictionary."""
    from reprodb import managing

    show_rows(managing.describe_study(database(ctx, study=study), study), format)


@study_app.command("add-variable")
def add_variable(
    ctx: typer.Context,
    study: Name,
    name: str,
    type: Annotated[str, typer.Argument(help="yes_no, integer, number, date, category or text.")],
    label: Annotated[str | None, typer.Option(help="Its wording on the form.")] = None,
    unit: Annotated[str | None, typer.Option(help="The unit of a number.")] = None,
    category: Annotated[list[str] | None, typer.Option(help="Give it once for each.")] = None,
    minimum: Annotated[float | None, typer.Option(help="Anything lower is refused.")] = None,
    maximum: Annotated[float | None, typer.Option(help="Anything higher is refused.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Declare a variable of the study's own."""
    from reprodb import managing

    managing.add_variable(
        database(ctx),
        study,
        name,
        type,
        label=label,
        unit=unit,
        categories=category or (),
        minimum=minimum,
        maximum=maximum,
    )
    done(f"{study} has the variable {name}.", format, study=study, variable=name)


@study_app.command("add-categories")
def add_categories(
    ctx: typer.Context,
    study: Name,
    field: str,
    categories: list[str],
    format: FormatOption = Format.TABLE,
) -> None:
    """Add categories to a field. Before the first record, they replace its defaults."""
    from reprodb import managing

    db = database(ctx)
    managing.add_categories(db, study, field, categories)
    row = next(row for row in managing.describe_study(db, study) if row["field"] == field)
    done(
        f"Categories of {field}: {row['allowed']}",
        format,
        study=study,
        field=field,
        allowed=row["allowed"],
    )


@study_app.command()
def freeze(
    ctx: typer.Context, study: Name, reason: ReasonOption, format: FormatOption = Format.TABLE
) -> None:
    """Stop entry and edits. Queries go on."""
    _set_state(ctx, study, "frozen", reason, format)


@study_app.command()
def lock(
    ctx: typer.Context, study: Name, reason: ReasonOption, format: FormatOption = Format.TABLE
) -> None:
    """Make a study read only."""
    _set_state(ctx, study, "locked", reason, format)


@study_app.command()
def reopen(
    ctx: typer.Context, study: Name, reason: ReasonOption, format: FormatOption = Format.TABLE
) -> None:
    """Open a frozen or locked study again."""
    _set_state(ctx, study, "open", reason, format)


def _set_state(ctx: typer.Context, study: str, state: str, reason: str, format: Format) -> None:
    from reprodb import managing

    managing.set_study_state(database(ctx), study, state, reason=reason)
    done(f"The study {study} is {state}.", format, study=study, state=state)
