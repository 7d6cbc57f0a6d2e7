"""Commands on one record."""

from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reprodb.cli.common import (
    AsOfOption,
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
    note,
    say,
    show_facts,
    show_json,
    show_rows,
)
from reprodb.cli.common import show as show_table
from reprodb.errors import UsageError

if TYPE_CHECKING:
    from reprodb.entry.viewing import RecordView

app = typer.Typer()
PANEL = "Records"


@app.command(rich_help_panel=PANEL)
def enter(
    ctx: typer.Context,
    study: StudyOption,
    answers: AssignmentsArgument = None,
    second: Annotated[
        bool, typer.Option("--second", help="Key a stored form again, blind, as another user.")
    ] = False,
    no_skips: Annotated[
        bool, typer.Option("--no-skips", help="Ask every question, whatever came before.")
    ] = False,
    confirm: ConfirmOption = False,
    override: OverrideOption = False,
    reason: Annotated[str | None, typer.Option(help="Why the rules are overridden.")] = None,
    language: Annotated[
        str | None, typer.Option(metavar="L", help="One of the form's, by its name or its tag.")
    ] = None,
    form_version: Annotated[
        int | None, typer.Option(metavar="N", help="For a paper of an earlier version of the form.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Key forms at a prompt, or one form as FIELD=VALUE."""
    from reprodb.cli.prompts import Keyboard
    from reprodb.entry import double_entry, keying

    db = database(ctx, study=study)

    if second and form_version is not None:
        raise UsageError("A second entry is on the version of the first. Leave out --form-version.")

    def save(texts: dict[str, str], version: int | None, **options: Any) -> None:
        options |= {"study": study, "language": language}
        if not second:
            _confirmation(keying.enter(db, texts, form_version=version, **options), format)
            return
        differing = double_entry.enter_second(db, texts, **options)
        if format is Format.TABLE:
            say(f"Second entry stored. Fields that differ from the first: {differing}.")
        else:
            show_table([{"differences": differing}], format)

    if answers:
        save(assignments(answers), form_version, confirm=confirm, override=override, reason=reason)
    elif override:
        raise UsageError("--override goes with FIELD=VALUE. At the prompts, ! overrides a rule.")
    else:
        Keyboard(db, study, second, not no_skips, language, form_version).key_forms(save)


@app.command(rich_help_panel=PANEL)
def show(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    as_of: AsOfOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show a record: her answers, her status and its rule, her findings and queries."""
    from reprodb.entry import viewing

    record = viewing.show(database(ctx, study=study), respondent_id, study=study, as_of=as_of)
    _confirmation(record, format)
    if format is Format.TABLE:
        say()
        show_table([{"field": f, "answer": a} for f, a in record.answers.items()], format)
        if record.queries:
            say()
            show_rows(record.queries, format)


@app.command(rich_help_panel=PANEL)
def history(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show every value that a record has held: field, old, new, who, when and why."""
    from reprodb.entry import viewing

    show_rows(viewing.history(database(ctx, study=study), respondent_id, study=study), format)


@app.command(rich_help_panel=PANEL)
def edit(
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
    """Change some answers. FIELD= with nothing after it clears one."""
    from reprodb.entry import keying

    texts, db = assignments(answers), database(ctx, study=study)
    record = keying.edit(
        db,
        respondent_id,
        texts,
        study=study,
        reason=reason,
        version=version,
        confirm=confirm,
        override=override,
    )
    _confirmation(record, format)


@app.command(rich_help_panel=PANEL)
def void(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    reason: ReasonOption,
    version: VersionOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Set a record aside, out of every view, count and export."""
    from reprodb.entry import keying

    db = database(ctx, study=study)
    _confirmation(
        keying.void(db, respondent_id, study=study, reason=reason, version=version), format
    )


@app.command(rich_help_panel=PANEL)
def unvoid(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    reason: ReasonOption,
    format: FormatOption = Format.TABLE,
) -> None:
    """Restore a voided record."""
    from reprodb.entry import keying

    db = database(ctx, study=study)
    _confirmation(keying.unvoid(db, respondent_id, study=study, reason=reason), format)


@app.command(rich_help_panel=PANEL)
def adjudicate(
    ctx: typer.Context,
    respondent_id: IdArgument,
    status: Annotated[str, typer.Argument(help="A status, or none to go by the rules again.")],
    study: StudyOption,
    reason: ReasonOption,
    version: VersionOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Rule on a woman's status, in place of the classification."""
    from reprodb.review import rulings

    db, ruling = database(ctx, study=study), None if status == "none" else status
    record = rulings.adjudicate(
        db, respondent_id, ruling, study=study, reason=reason, version=version
    )
    _confirmation(record, format)


@app.command(rich_help_panel=PANEL)
def erase(
    ctx: typer.Context,
    respondent_id: IdArgument,
    study: StudyOption,
    reason: Annotated[str, typer.Option(help="Why. It stays in the log, so do not name her.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Remove a woman who has withdrawn her consent, from the records and their history."""
    from reprodb.custody import erasing

    db = database(ctx, study=study)
    if not yes:
        typer.confirm("Erasure cannot be undone. Go on?", abort=True, err=True)
    erased = erasing.erase(db, respondent_id, study=study, reason=reason)
    if format is not Format.TABLE:
        show_facts(vars(erased) | {"warnings": list(erased.warnings)}, format)
    else:
        say(f"Erased in change {erased.change}." if erased.change else "She was erased already.")
        if erased.runs:
            say(f"These runs can no longer be rerun exactly: {', '.join(map(str, erased.runs))}.")
        say(f"head {erased.head}")
    note("Earlier heads, backups, exports and source files still bear on her. Replace them.")
    for warning in erased.warnings:
        note(f"Warning: {warning}")


def _confirmation(record: "RecordView", format: Format) -> None:
    """Where a record now stands."""
    from reprodb.entry.viewing import RULE_WORDS

    whole = {field.name: getattr(record, field.name) for field in fields(record)}
    if record.left_out:
        note(
            f"Left out, because the form skips them: {', '.join(record.left_out)}. If the paper "
            "has them, `reprodb edit --override` stores them."
        )
    if format is Format.JSON:
        show_json(whole | {"findings": list(record.findings), "queries": list(record.queries)})
    elif format is Format.CSV:
        apart = ("answers", "findings", "queries", "form_version", "left_out")
        flat = {name: value for name, value in whole.items() if name not in apart}
        show_table([flat | dict(record.answers)], format)
    else:
        standing = (
            f"{record.status}, because {RULE_WORDS[record.rule]}" if record.rule else "voided"
        )
        say(f"{record.respondent_id} (version {record.version}): {standing}.")
        for found in record.findings:
            say(f"  {found['severity']} {found['check_name']}: {found['message']}")
