import random
import shutil

import pytest
from pyarrow.parquet import read_schema

from reprodb import managing
from reprodb.counts import snapshot as module
from reprodb.counts.snapshot import snapshot
from reprodb.entry import keying
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.review import rulings
from reprodb.store import bulk, cache, schema
from reprodb.store.database import connect
from tests.helpers import rows


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    """The tests' databases are copies of one, so on PostgreSQL they would share a folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def women(db, columns="respondent_key, age, status", study="s", **options):
    with snapshot(db, [study], **options) as taken:
        return taken.duck.execute(f"SELECT {columns} FROM women ORDER BY respondent_key").fetchall()


def files(db):
    with db.read() as connection:
        return sorted(cache.folder(db, schema.identity(connection)).iterdir())


@pytest.mark.parametrize("most_overlaid", [0, 100])
def test_it_is_never_stale(db, monkeypatch, most_overlaid):
    monkeypatch.setattr(module, "MOST_OVERLAID", most_overlaid)
    simulate(db, study="s", n=30, seed=1)
    first, (file,) = women(db), files(db)
    for change in (
        lambda: keying.edit(db, "sim-01", {"age": 99}, study="s", reason="r"),
        lambda: keying.void(db, "sim-02", study="s", reason="r"),
        lambda: keying.enter(db, {"respondent_id": "new", "age": 20}, study="s"),
        lambda: rulings.adjudicate(db, "sim-03", "other", study="s", reason="r"),
    ):
        change()
        expected = rows(db, "SELECT respondent_key, age, status FROM classified ORDER BY 1")
        assert women(db) == expected != first
    assert (files(db) == [file]) == bool(most_overlaid)
    assert women(db, as_of=1) == first


def test_it_is_safe_to_delete_or_to_damage(db, monkeypatch):
    monkeypatch.setattr("reprodb.counts.extracting.PART", 12)
    simulate(db, study="s", n=30, seed=1)
    expected = rows(db, "SELECT respondent_key, age, status FROM classified ORDER BY 1")
    assert women(db) == expected
    (files(db)[0] / "00001.parquet").write_bytes(b"half a file")
    assert women(db) == expected
    (files(db)[0] / "00001.parquet").unlink()
    assert women(db) == expected
    assert files(db)[0].parent.stat().st_mode & 0o077 == 0


def test_no_flipped_bit_or_zeroed_block_moves_an_answer(sqlite_db):
    simulate(sqlite_db, study="s", n=200, seed=1)
    expected, chance = women(sqlite_db, "*"), random.Random(1)
    for attempt in range(12):
        (file,) = files(sqlite_db)[0].iterdir()
        damaged = bytearray(file.read_bytes())
        place = chance.randrange(len(damaged) // 2)
        if attempt % 4:
            damaged[place] ^= 1 << chance.randrange(8)
        else:
            damaged[place : place + 512] = bytes(512)
        file.write_bytes(damaged)
        assert women(sqlite_db, "*") == expected
        assert [kept.read_bytes() != damaged for kept in files(sqlite_db)[0].iterdir()] == [True]


DAMAGE = {
    "one in place of another": lambda a, b: shutil.copy(a, b),
    "one added": lambda a, b: shutil.copy(a, a.with_stem("00009")),
    "one added and one missing": lambda a, b: (shutil.copy(a, a.with_stem("9")), b.unlink()),
    "emptied": lambda a, b: a.write_bytes(b""),
    "a folder added": lambda a, b: a.with_name("more").mkdir(),
    "a file for the folder": lambda a, b: (shutil.rmtree(a.parent), a.parent.touch()),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_one_with_the_wrong_files_is_built_again_and_kept(sqlite_db, monkeypatch, damage):
    monkeypatch.setattr("reprodb.counts.extracting.PART", 16)
    simulate(sqlite_db, study="s", n=30, seed=1)
    expected = rows(sqlite_db, "SELECT respondent_key, age, status FROM classified ORDER BY 1")
    women(sqlite_db)
    DAMAGE[damage](*sorted(files(sqlite_db)[0].iterdir()))
    assert women(sqlite_db) == expected
    monkeypatch.delattr("reprodb.counts.extracting.Extractor.everything")
    assert women(sqlite_db) == expected


def test_two_databases_that_diverge_do_not_share_one(factory, tmp_path, monkeypatch):
    monkeypatch.setenv("REPRODB_CACHE", str(tmp_path))
    for seed in (1, 2):  # copies of one empty database: the same identity and change numbers
        with connect(factory.new()) as db:
            simulate(db, study="s", n=30, seed=seed)
            assert women(db, "age") == rows(
                db, "SELECT age FROM classified ORDER BY respondent_key"
            )


def test_awkward_text_and_exact_numbers_arrive_whole(db):
    managing.create_study(db, "s")
    managing.add_variable(db, "s", "order", "text")
    managing.add_variable(db, "s", "ratio", "number")
    texts = ['a,"b"\nc', "\\.", "x\r\ny", "x\ry", "#1 'é' 月経", "NULL?"]
    for number, text in enumerate(texts):
        answers = {"respondent_id": number, "age": 9, "order": text, "stratum": text, "psu": "NA"}
        keying.enter(db, answers | {"ratio": "5+", "sample_weight": 0.1 + 0.2}, study="s")
    assert women(db, '"order", stratum, psu, ratio, ratio_bound, sample_weight') == [
        (text, text, "NA", 5.0, "or_more", 0.1 + 0.2) for text in texts
    ]


def test_exact_age_stays_inside_the_completed_year(db, write):
    text = (
        "respondent_id,age,birth_date,interview_date\n"
        "birthday,,1901-03-01,1936-03-01\nmid,,1910-01-01,1960-07-02\n"
        "eve,,1903-03-01,1904-02-29\ncontradicted,40,1910-01-01,1960-07-02\nundated,40,,\n"
    )
    import_files(db, write(text), study="s")
    found = [age for (age,) in women(db, "exact_age")]
    assert found[:3] == pytest.approx([35, 50.5, 0.999], abs=0.003)
    assert [int(age) for age in found[:3]] == [35, 50, 0]
    assert found[3:] == [None, None]


def test_an_empty_study_has_no_women(db):
    managing.create_study(db, "s")
    assert women(db) == []


@pytest.mark.parametrize(
    "name",
    [
        "age=40",
        "field=x/respondent_key=1",
        'o\'clock "[1]" ?',
        "a*",
        "**",
        "a\\b[1]",
        "\udce9",
        "月",
    ],
)
def test_the_name_of_its_folder_changes_no_answer(sqlite_factory, tmp_path, name):
    (folder := tmp_path / name).mkdir(parents=True)
    (tmp_path / "alias").symlink_to(folder)  # which a pattern would find as well
    with connect(shutil.copy(sqlite_factory.new(), folder)) as db:
        managing.create_study(db, "s")
        managing.add_variable(db, "s", "own", "integer")
        for age in (21, 22):  # the first is in the snapshot, and the second is laid over it
            keying.enter(db, {"respondent_id": age, "age": age, "own": age + 10}, study="s")
            found = women(db, "age, own")
        assert found == [(21, 31), (22, 32)]
        assert len(files(db)) == 1


def test_it_gains_a_column_when_an_analysis_first_names_it(sqlite_db, monkeypatch):
    monkeypatch.setattr("reprodb.counts.extracting.PART", 12)
    simulate(sqlite_db, study="s", n=30, seed=1)
    women(sqlite_db, mentions=["race"])
    narrow = files(sqlite_db)
    keying.edit(sqlite_db, "sim-01", {"age": 99, "parity": 9}, study="s", reason="r")
    assert (women(sqlite_db, "age", mentions=[])[0], files(sqlite_db)) == ((99,), narrow)
    assert women(sqlite_db, "parity", mentions=["race*parity:1"])[0] == (9,)
    wide = files(sqlite_db)
    keying.edit(sqlite_db, "sim-01", {"age": 98}, study="s", reason="r")
    assert (women(sqlite_db, "age", mentions=[])[0], files(sqlite_db)) == ((98,), wide)
    assert wide != narrow


def test_each_column_is_copied_once_and_no_other(db, monkeypatch):
    monkeypatch.setattr("reprodb.counts.extracting.PART", 20)
    simulate(db, study="s", n=30, seed=1)
    copied, csv_line = [], bulk.csv_line
    monkeypatch.setattr(bulk, "csv_line", lambda c, got: copied.extend(got) or csv_line(c, got))

    def copies(*mentions):
        copied.clear()
        women(db, mentions=mentions)
        return set(copied) - {"respondent_key"}

    first = copies("race")
    assert {"race", "age", "status", "psu"} <= first
    assert not first & {"region", "parity", "height_cm", "text_0"}
    assert copies("parity:1,2*race", "smoking=yes") == {"parity", "parity_bound", "text_0"}
    assert copies("smoking", "race") == copies("parity>1") == set()
    expected = rows(db, "SELECT race, parity, smoking FROM wide_responses_s ORDER BY respondent_id")
    assert women(db, "race, parity, smoking", mentions=["race parity smoking"]) == expected


def test_a_column_is_added_as_of_the_snapshot_and_not_of_today(factory, tmp_path, monkeypatch):
    """A restored copy shares the snapshot, and has not had the later edit."""
    monkeypatch.setenv("REPRODB_CACHE", str(tmp_path))
    with connect(target := factory.new()) as db:
        managing.create_study(db, "s")
        managing.add_variable(db, "s", "own", "integer")
        keying.enter(db, {"respondent_id": "1", "age": 40, "own": 1, "parity": 1}, study="s")
        women(db, mentions=[])
    with connect(factory.copy(target)) as restored, connect(target) as db:
        keying.edit(db, "1", {"own": 2, "parity": 2}, study="s", reason="r")
        found = [women(each, "own, parity", mentions=["own*parity"]) for each in (db, restored)]
    assert found == [[(2, 2)], [(1, 1)]]


def test_one_that_would_grow_too_wide_starts_afresh(sqlite_db, monkeypatch):
    simulate(sqlite_db, study="s", n=30, seed=1)
    names = ("race", "region", "smoking")
    monkeypatch.setattr(module, "MOST_COLUMNS", len(women(sqlite_db, "*", mentions=[])[0]) + 1)
    held = []
    for name in names:
        expected = rows(sqlite_db, f"SELECT {name} FROM wide_responses_s ORDER BY respondent_id")
        assert women(sqlite_db, name, mentions=[name]) == expected
        held.append(set(names) & set(read_schema(files(sqlite_db)[0] / "00000.parquet").names))
    assert held == [{"race"}, {"race", "region"}, {"smoking"}]
