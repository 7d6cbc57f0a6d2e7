"""The commands that analyse: `fit`, `table`, `lifetable` and `sample-size`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reprodb.cli.common import AsOfOption, Format, FormatOption, database, say, show, show_json
from reprodb.cli.results import PartOption, show_run

app = typer.Typer()
PANEL = "Analysis"

Studies = Annotated[
    list[str] | None, typer.Option("--study", metavar="S", help="The study. Repeat it to pool.")
]
By = Annotated[
    list[str] | None,
    typer.Option(
        metavar="VAR",
        help="Also by group: race, height_cm:157.7,163.3, skinfold_cm:tertiles, parity:paper, "
        "birth_year:decades, 'race*region'. Repeatable.",
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILTER",
        help="Only these women: race=white,black, 'parity>=1', 'region!=unknown'. Repeatable.",
    ),
]
Ages = Annotated[
    str | None, typer.Option(metavar="FROM-TO", help="Completed ages at interview: 35-59, 18+.")
]
Band = Annotated[int | None, typer.Option(metavar="YEARS", help="Group ages in bands this wide.")]
Reference = Annotated[
    list[str] | None,
    typer.Option(metavar="GROUP", help="Compare the others with this group: white, or race=white."),
]
Unweighted = Annotated[bool, typer.Option("--unweighted", help="Ignore weights, strata and PSUs.")]
LonelyPsu = Annotated[
    str | None,
    typer.Option(metavar="RULE", help="For a stratum with one PSU: adjust, average or certainty."),
]
Counts = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A published table, in place of a study.")
]
Weighted = Annotated[
    bool, typer.Option("--weighted", help="The --counts are population totals: no SEs or tests.")
]


@app.command(rich_help_panel=PANEL)
def fit(
    ctx: typer.Context,
    outcome: Annotated[
        str, typer.Argument(help="menopause, menarche, begun-to-stop or any-menopause.")
    ],
    study: Studies = None,
    by: By = None,
    where: Where = None,
    ages: Ages = None,
    band: Band = None,
    link: Annotated[str, typer.Option(help="logit or probit.")] = "logit",
    method: Annotated[
        str,
        typer.Option(
            help="status-quo; least-squares or recall (menarche); competing-risks (menopause)."
        ),
    ] = "status-quo",
    adjust: Annotated[
        list[str] | None,
        typer.Option(metavar="VAR", help="A covariate, as a shift of the median. Repeatable."),
    ] = None,
    reference: Reference = None,
    last_period: Annotated[
        bool,
        typer.Option(
            "--last-period",
            help="Move ages back by the study's months, or by nine.",
        ),
    ] = False,
    unweighted: Unweighted = False,
    lonely_psu: LonelyPsu = None,
    counts: Counts = None,
    weighted: Weighted = False,
    as_of: AsOfOption = None,
    part: PartOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Estimate the median age at menopause or menarche, and save it as a run."""
    from reprodb.analysis import fits

    run = fits.fit(
        database(ctx, create=counts is not None and not study),
        outcome,
        study=study,
        by=by,
        where=where,
        ages=ages,
        band=band,
        link=link,
        method=method,
        adjust=adjust,
        reference=reference,
        last_period=last_period,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        counts=counts,
        weighted=weighted,
        as_of=as_of,
    )
    show_run(run, format, part)


@app.command(rich_help_panel=PANEL)
def table(
    ctx: typer.Context,
    name: Annotated[str, typer.Argument(help="One of the names above.")],
    study: Studies = None,
    by: By = None,
    where: Where = None,
    ages: Ages = None,
    band: Band = None,
    reference: Reference = None,
    convention: Annotated[
        str | None, typer.Option(help="How incidence cumulates: sum, or the report's product.")
    ] = None,
    unweighted: Unweighted = False,
    lonely_psu: LonelyPsu = None,
    counts: Counts = None,
    weighted: Weighted = False,
    as_of: AsOfOption = None,
    part: PartOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Make a table of the 1966 report for any study, and save it as a run.

    \b
    status        women by age and status, counted and weighted (Tables 1 and 2)
    smoothed      any menopause by age, with percentiles (Figure 1)
    digits        last digits of recalled ages, and a test of heaping (Table 3)
    recalled      mean recalled age, beside the status-quo median (Table C)
    operative     prevalence of operative menopause (Table 4)
    expected      operations observed and expected, adjusted for age (Table 5)
    incidence     incidence of operative menopause (Table A)
    verification  operative menopause that Question 5 confirms
    """
    from reprodb.analysis import tables

    run = tables.table(
        database(ctx, create=counts is not None and not study),
        name,
        study=study,
        by=by,
        where=where,
        ages=ages,
        band=band,
        reference=reference,
        convention=convention,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        counts=counts,
        weighted=weighted,
        as_of=as_of,
    )
    show_run(run, format, part)


@app.command(rich_help_panel=PANEL)
def lifetable(
    ctx: typer.Context,
    study: Studies = None,
    run: Annotated[int | None, typer.Option(metavar="N", help="Use this fit's curves.")] = None,
    location: Annotated[float | None, typer.Option(help="A logistic curve's median age.")] = None,
    scale: Annotated[float | None, typer.Option(help="Its scale in years: 1 / slope.")] = None,
    cumulative: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with the columns age and cumulative."),
    ] = None,
    convention: Annotated[
        str | None, typer.Option(help="exact (the default for a curve), aryal or singh.")
    ] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="FROM-TO", help="The years that get a row each.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="For --study: recall (default), least-squares or status-quo.")
    ] = None,
    by: By = None,
    where: Where = None,
    unweighted: Unweighted = False,
    lonely_psu: LonelyPsu = None,
    as_of: AsOfOption = None,
    part: PartOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Make a life table of the wait for menarche, and save it as a run."""
    from reprodb.analysis import life_tables

    made = life_tables.lifetable(
        database(ctx, create=not study and (cumulative or location) is not None),
        study=study,
        run=run,
        location=location,
        scale=scale,
        cumulative=cumulative,
        convention=convention,
        ages=ages,
        method=method,
        by=by,
        where=where,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        as_of=as_of,
    )
    show_run(made, format, part)


@app.command("sample-size", rich_help_panel=PANEL)
def sample_size(
    proportion: Annotated[float, typer.Option(help="The share expected, such as 0.75.")],
    margin: Annotated[float, typer.Option(help="Half the interval's width, such as 0.05.")],
    confidence: Annotated[float, typer.Option(help="The interval's level.")] = 0.95,
    design_effect: Annotated[float, typer.Option(help="For clusters and weights.")] = 1.0,
    extra: Annotated[float, typer.Option(help="The share to add for non-response.")] = 0.1,
    format: FormatOption = Format.TABLE,
) -> None:
    """Work out how many women a survey needs in order to estimate a proportion."""
    from reprodb.stats.sample_size import sample_size

    size = sample_size(
        proportion=proportion,
        margin=margin,
        confidence=confidence,
        design_effect=design_effect,
        extra=extra,
    )
    if format is Format.JSON:
        show_json(asdict(size))
    elif format is Format.CSV:
        show([asdict(size)], format)
    else:
        say(f"{size.n:,} women, or {size.n_with_extra:,} with {extra * 100:g}% for non-response.")
