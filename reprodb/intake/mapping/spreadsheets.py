"""Catch what a spreadsheet leaves in cells that is nobody's answer, in a workbook or its CSV."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.files.readers.table import Table
from reprodb.intake.mapping import codes
from reprodb.intake.mapping.draft import Draft
from reprodb.questionnaire.field import Kind
from reprodb.questionnaire.fields import ID

TOTALS = r"(?i)^((.* |sub-?)?totals?|sum|average|mean|median|count|all ages) ?:?$"

# Excel's errors in English, German, French, Spanish and Portuguese, LibreOffice's own, and what
# is shown, and may be saved, for a column that is too narrow.
_ERROR = (
    r"^(#[¡¿]?(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|VALOR)!"
    r"|#¿?(NAME|NOM|NOMBRE|NOME)\?|Err:\d{3}|#{5,})$"
)
_NOT_AVAILABLE = "#N/A"
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_SHOWN_AS_DATE = rf"^(\d\d?-{_MONTH}|{_MONTH}-\d\d)$"
_NONE = pa.array([], pa.string())


def catch_damage(draft: Draft) -> None:
    """Refuse those cells, unless the mapping names them. An export's cells are as they were."""
    if draft.rule.exported:
        return
    for index, text in draft.each(draft.where(f"{_ERROR}|^{_NOT_AVAILABLE}$")):
        if codes.mapped(draft.rule, text, "") is not None:
            continue
        if text == _NOT_AVAILABLE:
            draft.settle(index, "")
            draft.notes.append(f"{draft.header}: the spreadsheet's {text} was read as a blank.")
        else:
            draft.refuse(
                index,
                f"{text} is a spreadsheet's error. Mend the cell or, if it stands for a blank, "
                f'say so in a --mapping: missing = ["{text}"]',
            )
    if draft.field.name == ID:
        for index, text in draft.each(draft.where(TOTALS)):
            draft.refuse(index, f"{text!r} is a row of totals, not a woman. Delete the row.")
    if draft.field.kind in (Kind.TEXT, Kind.CATEGORY):
        _catch_dates(draft)
    if draft.field.kind is Kind.TEXT:
        _catch_lost_digits(draft)


def check_sound(table: Table, column: Column) -> None:
    """In a column that chooses or groups the rows, an error would pass for one more value."""
    errors = pc.match_substring_regex(column.texts, _ERROR).to_numpy(zero_copy_only=False)
    if errors.any() and len(places := np.flatnonzero(errors[column.codes])):
        raise ReprodbError(
            f"{table.name}, row {table.rows[places[0]]}, column {column.name}: "
            f"{column.texts[column.codes[places[0]]]} is a spreadsheet's error. Mend the cell."
        )


def _catch_dates(draft: Draft) -> None:
    """Typed into a spreadsheet, the id 3-12 or the category 1-2 becomes a day of this year."""
    dates = draft.among(draft.table.dated.get(draft.header, _NONE)) & draft.open
    if (shown := draft.where(_SHOWN_AS_DATE)).any() and draft.where(r"^\d+[-/]\d+$").any():
        dates |= shown
    is_prose = draft.field.kind is Kind.TEXT and draft.field.takes_missing_reason
    if not dates.any() or is_prose:
        return
    if draft.field.name == ID or (draft.where(".") & ~dates).any():
        for index, text in draft.each(dates):
            if codes.mapped(draft.rule, text, "") is None:
                draft.refuse(
                    index,
                    f"{text} is a date or a time, which a spreadsheet makes of a code such as "
                    "3-12. Format the column as text, and type the code again.",
                )


def _catch_lost_digits(draft: Draft) -> None:
    """A spreadsheet keeps 15 digits of a number, and makes zeros of the rest."""
    if draft.table.format == "workbook":
        numbers = draft.among(draft.table.typed.get(draft.header, _NONE))
        for index, text in draft.each(numbers & draft.where(r"^\d{15}0+$")):
            draft.refuse(
                index,
                f"{text} is a long number that may have lost digits. Save the column as text, "
                "from the original.",
            )
