"""The commands that analyse, made from the catalogue; and `sample-size`."""

from collections.abc import Callable, Collection
from dataclasses import asdict
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reprodb.analyses.commands import COMMANDS
from reprodb.cli.common import AsOfOption, Format, FormatOption, database, say, show, show_json
from reprodb.cli.results import PartOption, show_run

if TYPE_CHECKING:
    from reprodb.analyses.shared.requests import Option

app = typer.Typer()
PANEL = "Analysis"


def commands(wanted: Collection[str] | None) -> typer.Typer:
    """Those that are not `wanted` can only be listed, which spares loading the analyses."""
    group = typer.Typer()
    for name, command in COMMANDS.items():
        whole = wanted is None or name in wanted
        callback, more = _command(name) if whole else (lambda: None, "")
        group.command(name, help=command.summary + more, rich_help_panel=PANEL)(callback)
    return group


def _command(name: str) -> tuple[Callable[..., None], str]:
    """Its function, and the lines of help that list its analyses."""
    from reprodb.analyses import catalogue

    options, analyses = catalogue.options(name), catalogue.under(name)

    def analyse(ctx: typer.Context, part: str | None, format: Format, **given: Any) -> None:
        alone = any(given[n] is not None for n, option in options.items() if option.standalone)
        db = database(ctx, create=alone and not given["study"])
        show_run(catalogue.run(name, db, **given), format, part)

    argument = COMMANDS[name].argument
    parameters = [
        _keyword("ctx", typer.Context, Parameter.empty),
        *(_parameter(option, option.name == argument) for option in options.values()),
        _keyword("as_of", AsOfOption, None),
        _keyword("part", PartOption, None),
        _keyword("format", FormatOption, Format.TABLE),
    ]
    analyse.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    analyse.__annotations__ = {each.name: each.annotation for each in parameters}
    width = max(map(len, analyses)) + 2
    listed = "".join(f"\n{each.name:{width}}{each.summary}" for each in analyses.values())
    return analyse, f"\n\n\b{listed}" if len(analyses) > 1 else ""


def _parameter(option: "Option[Any]", positional: bool) -> Parameter:
    said = option.help
    if option.choices and option.name not in {each.chosen_by for each in COMMANDS.values()}:
        said += f" One of: {', '.join(option.choices)}."
    if positional:
        return _keyword(option.name, Annotated[str, typer.Argument(help=said)], Parameter.empty)
    flag = typer.Option(option.flag, help=said, metavar=option.metavar or None)
    kind: Any = {bool: bool, list: list[str] | None}.get(option.type, option.type | None)
    return _keyword(option.name, Annotated[kind, flag], option.type is not bool and option.default)


def _keyword(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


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
