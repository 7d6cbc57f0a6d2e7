"""Ids that differ only in case, script, width or what cannot be seen."""

import pytest

from reprodb import managing
from reprodb.custody import erasing
from reprodb.entry import keying
from reprodb.entry.keying import DoubtfulAnswersError
from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError
from reprodb.intake.importing import import_files
from reprodb.review import findings
from tests.helpers import rows, value

ALIKE = [
    ("K001", "k001"),
    ("K002", "K\u0966\u0966\u0968"),
    ("k003", "K\u06f0\u06f0\u06f3"),
    ("K004", "\uff2b\uff10\uff10\uff14"),
    ("K005", "K\u200d005"),
    ("K006", "\u041a006"),
    ("K-07", "K\u201307"),
    ("K 08", "K\xa008"),
    ("Zoe\u0308", "Zo\xeb"),
    ("\u0414\u042e9", "\u0434\u044e9"),
    ("Mckay", "McKay"),
    ("10", "\u09e7\u09e6"),
]
UNLIKE = ["K01", "K1", "001", "1 23", "12 3", "Zoe", "Zo\xe9", "K\u0966\u0967\u0968", "it's 5%"]


def women(*ids):
    return "respondent_id,age\n" + "".join(f"{each},50\n" for each in ids)


def similar(db):
    found = findings.check(db, study="s", name="similar_id")
    return {row["respondent_id"]: row["message"] for row in found}


def test_in_one_file_they_are_stored_with_a_warning_and_a_finding(db, write):
    ids = [*(each for pair in ALIKE for each in pair), *UNLIKE]
    result = import_files(db, write(women(*ids)), study="s")
    assert f"{len(ALIKE)} set(s) of ids look alike" in result.notes[0]
    assert "'K001' and 'k001'" in result.notes[0]
    assert sorted(rows(db, "SELECT respondent_id FROM responses")) == sorted((i,) for i in ids)
    assert similar(db) == {
        odd: f"Her id looks like that of {plain}. If they are one woman, void one record."
        for plain, odd in ALIKE
    }
    assert import_files(db, write(women(*ids)), study="s").unchanged == len(ids)

    keying.void(db, "K001", study="s", reason="Keyed twice")
    findings.accept(db, "McKay", "similar_id", study="s", reason="Two women")
    assert len(similar(db)) == len(ALIKE) - 2


@pytest.mark.parametrize("first", [0, 1])
def test_a_later_file_is_refused_and_a_clerk_must_confirm(db, write, first):
    stored, later = [pair[first] for pair in ALIKE], [pair[1 - first] for pair in ALIKE]
    import_files(db, write(women(*stored)), study="s")
    with pytest.raises(BadFileError, match=r"looks like .*, who is stored") as raised:
        import_files(db, write(women(*later, *UNLIKE)), study="s")
    assert [problem.row for problem in raised.value.problems] == list(range(2, len(ALIKE) + 2))
    for each in later:
        with pytest.raises(DoubtfulAnswersError, match="looks like"):
            keying.enter(db, {"respondent_id": each, "age": 50}, study="s")
    for each in UNLIKE:
        keying.enter(db, {"respondent_id": each, "age": 50}, study="s")
    keying.enter(db, {"respondent_id": later[0], "age": 50}, study="s", confirm=True)
    assert list(similar(db)) == ["k001"]


def test_a_file_that_names_both_says_that_they_are_two(sqlite_db, write):
    import_files(sqlite_db, write(women("aB3")), study="s")
    assert import_files(sqlite_db, write(women("Ab3") + "aB3,\n"), study="s").new == 1


def test_an_id_may_be_respelled_but_not_as_another_s(sqlite_db, write):
    import_files(sqlite_db, write(women("k1", "k2")), study="s")
    keying.edit(sqlite_db, "k1", {"respondent_id": "K1"}, study="s", reason="As on the form")
    with pytest.raises(DoubtfulAnswersError, match="'k1' looks like 'K1'"):
        keying.edit(sqlite_db, "k2", {"respondent_id": "k1"}, study="s", reason="A slip")


def test_another_study_s_ids_are_no_concern(sqlite_db, write):
    import_files(sqlite_db, write(women("K1")), study="other")
    managing.create_study(sqlite_db, "s")
    assert not keying.enter(sqlite_db, {"respondent_id": "k1", "age": 50}, study="s").findings


@pytest.mark.parametrize("respelled", ["k001", "K\u0966\u0966\u0967"])
def test_an_erased_woman_does_not_return_under_a_respelled_id(sqlite_db, write, respelled):
    import_files(sqlite_db, write(women("K001", "K002")), study="s")
    erasing.erase(sqlite_db, "K001", study="s", reason="Withdrew")
    with pytest.raises(ReprodbError, match=r"row 3.* erased"):
        import_files(sqlite_db, write(women("K003", respelled)), study="s")
    with pytest.raises(ReprodbError, match="erased"):
        keying.enter(sqlite_db, {"respondent_id": respelled, "age": 50}, study="s", confirm=True)
    assert value(sqlite_db, "SELECT COUNT(*) FROM respondents") == 1
