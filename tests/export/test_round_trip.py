"""Export, then import, gives the same answers, variables and categories in every format."""

import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from reprodb.export.files import write_export
from reprodb.files.columns import Column
from reprodb.files.readers import statistical
from reprodb.intake.importing import import_files
from reprodb.intake.storing import store_sheet
from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import studies
from reprodb.store.changes import changing
from reprodb.store.database import connect

OWN = [
    Field("smoking", Kind.CATEGORY, "=Smokes?", categories=("Never", "=1+1", "1; 2", "é" * 90)),
    Field("district", Kind.CATEGORY, "जिला", categories=("2", "1", "unknown", "-9", "Yes")),
    Field("with", Kind.YES_NO, "A name that Stata and SPSS reserve"),
    Field("n" * 32, Kind.NUMBER, "As long a name as Stata allows", boundable=True),
    Field("schooling", Kind.INTEGER, "School", unit="years", possible=(-99, 99), boundable=True),
    Field("age_missing_reason", Kind.TEXT, "Named like a column that Parquet needs"),
    Field("visit", Kind.DATE, "Visit"),
]
FORM = Form(OWN)
AWKWARD = [
    *("=SUM(A1)", "'=x", "+1", "-5", "@a", "'tis", "007", "1.0", "1,5", "1e5", "TRUE", "r", ".a"),
    *('a "b", c;\td', "two\nlines", "a\r\nb\rc", "<r>&</r>", "_x000D_", "bell\a.", "é🙂" * 700),
]
LETTERS = st.characters(categories=["L", "N", "P", "S"])
TEXTS = st.sampled_from(AWKWARD) | st.text(LETTERS, min_size=1, max_size=12)
IDS = st.sampled_from(["001017", "1017", "100000", "1017.0", "=1", "NA"]) | st.text(
    LETTERS, min_size=1, max_size=6
)


def answers(field):
    low, high = field.possible or (-1e15, 1e15)
    values = {
        Kind.INTEGER: st.integers(int(low), int(high)),
        Kind.NUMBER: st.floats(low, high),
        Kind.DATE: st.dates(date(1800, 1, 1), date(2200, 12, 31)),
        Kind.TEXT: TEXTS if field.takes_missing_reason else IDS,
    }.get(field.kind, st.sampled_from(field.choices or [""]))
    spellings = ["{}", "{}+", "<={}"] if field.boundable else ["{}"]
    spelled = st.builds(str.format, st.sampled_from(spellings), values)
    if field.name in ("respondent_id", "age"):
        return spelled
    return spelled | st.sampled_from(["", *(MISSING_REASONS if field.takes_missing_reason else ())])


WOMEN = st.lists(
    st.fixed_dictionaries({field.name: answers(field) for field in FORM}),
    min_size=1,
    max_size=6,
    unique_by=lambda woman: woman["respondent_id"],
)
EVERY_AWKWARD_TEXT = [
    {"respondent_id": text[:20], "age": "50", "hysterectomy_words": text} for text in AWKWARD
]
ANSWERS_ONLY_LATE = [
    {"respondent_id": str(n), "age": "50", "pregnant": "not_asked", "parity": "refused"}
    for n in range(120)
] + [{"respondent_id": "z", "age": "99", "pregnant": "no", "parity": "2", "race": "black"}]
NO_ROOM_FOR_SMALL_CODES = [
    {"respondent_id": text, "age": "50", "n" * 32: text} for text in ("-1e15", *MISSING_REASONS)
]
AGE_BY_DATES = [
    {
        "respondent_id": "1",
        "age": "refused",
        "birth_date": "1885-02-28",
        "interview_date": "1961-03-01",
        "sample_weight": "0.30000000000000004",
    }
]


@pytest.fixture(autouse=True)
def _no_trial_reading(monkeypatch):
    """A Stata or SPSS file is first tried in another process, which takes most of the time."""
    monkeypatch.setattr(statistical, "_crashes", lambda source: False)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta", "sav"])
@settings(max_examples=12, phases=[Phase.explicit, Phase.generate])
@example(women=[])
@example(women=EVERY_AWKWARD_TEXT)
@example(women=ANSWERS_ONLY_LATE)
@example(women=AGE_BY_DATES)
@example(women=NO_ROOM_FOR_SMALL_CODES)
@given(women=WOMEN)
def test_export_then_import(sqlite_factory, answers_of, suffix, women):
    columns = [Column.of(f.name, [woman.get(f.name, "") for woman in women]) for f in FORM]
    with connect(sqlite_factory.new()) as db, tempfile.TemporaryDirectory() as folder:
        with changing(db, "import") as change:
            sheet = Sheet(columns, np.arange(len(women)), variables=OWN)
            store_sheet(change, studies.create(change, "out", "collected"), sheet)
        write_export(db, path := Path(folder, f"women.{suffix}"), study="out")
        import_files(db, path, study="back")

        assert len(answers_of(db, "out")) == len(women)
        assert answers_of(db, "back") == answers_of(db, "out")
        with db.read() as connection:
            assert list(studies.get(connection, "back").form) == list(FORM)
        assert import_files(db, path, study="out").change is None
