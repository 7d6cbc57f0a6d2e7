import hashlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from reprodb import managing
from reprodb.analyses.catalogue import compute
from reprodb.analyses.functions import fit
from reprodb.custody import backups, erasing
from reprodb.custody.verifying import verify
from reprodb.entry import double_entry, keying
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.provenance import get_run, rerun
from reprodb.review import findings, queries
from reprodb.store import cache, runs, schema
from reprodb.store.models import Base
from tests.helpers import bare_client, rows, tamper, value

# Whatever is hers has this word in it, so that any trace can be searched for.
HERS = "zanzibar"
ID = f"{HERS}-1"


@pytest.fixture
def study(db, write):
    """A woman who has left a mark in every table that can hold one."""
    simulate(db, study="s", n=600, seed=1)
    fit(db, "menopause", study="s")
    managing.add_variable(db, "s", "remark", "text")
    text = (
        "respondent_id,age,periods_stopped,hysterectomy,hysterectomy_words,remark,parity,"
        f"sample_weight,stratum,psu\n{ID},50,no,yes,{HERS},{HERS},refused,10,1,1\n"
        "other,50,no,,,kept,,10,1,1\n"
    )
    import_files(db, write(text), study="s", reason="The second batch")
    keying.edit(db, ID, {"remark": f"{HERS} 2", "parity": 1}, study="s", reason=f"She said {HERS}")
    keying.edit(db, "other", {"age": 51}, study="s", reason="Misread")
    again = {"respondent_id": ID, "age": 50, "remark": f"{HERS} 3"}
    double_entry.enter_second(db.acting(source="form", user="bea"), again, study="s")
    queries.answer_query(db, queries.raise_query(db, ID, study="s", note=f"{HERS}?"), f"{HERS}!")
    findings.accept(db, ID, "menstruating_after_operation", study="s", reason=HERS)
    fit(db, "menopause", study="s")
    return db


def dump(db):
    return {name: repr(rows(db, f"SELECT * FROM {name}")) for name in Base.metadata.tables}


def files(db, factory):
    """The database's own files and its snapshots."""
    with db.read() as connection:
        snapshots = list(cache.folder(db, schema.identity(connection)).rglob("*.parquet"))
    if db.path:
        return [*db.path.parent.glob(f"{db.path.name}*"), *snapshots]
    factory.execute("CHECKPOINT")
    oid = value(db, "SELECT oid FROM pg_database WHERE datname = current_database()")
    return [*Path(factory.server.pgdata, "base", str(oid)).iterdir(), *snapshots]


def holding(paths, word):
    return [path for path in paths if path.is_file() and word.encode() in path.read_bytes()]


def test_no_trace_of_her_is_left_and_the_log_verifies(study, factory, tmp_path):
    with study.write() as connection:  # as autovacuum does, unasked
        connection.exec_driver_sql("ANALYZE")
    assert holding(files(study, factory), HERS)
    managing.set_study_state(study, "s", "locked", reason="Done")
    old_head = verify(study).head
    digests = [hashlib.sha256((tmp_path / "women.csv").read_bytes()).hexdigest()]
    digests += [link for (link,) in rows(study, "SELECT hash FROM changes WHERE id >= 4")]
    her_seals = "SELECT digest FROM seals WHERE first_key = 601 AND change_id >= 4"
    digests += [digest for (digest,) in rows(study, her_seals)]

    erased = erasing.erase(study, ID, study="s", reason="Consent withdrawn")

    left = files(study, factory)
    assert not [path for path in left if path.suffix == ".parquet"]
    for word in (HERS, *digests):
        assert word not in repr(dump(study))
        assert not holding(left, word)
    assert verify(study, head=erased.head).ok
    assert "erasure" in verify(study, head=old_head).problems[0]
    assert value(study, "SELECT COUNT(*) FROM responses") == 601
    assert rows(study, "SELECT reason FROM change_log WHERE reason > '' ORDER BY change_id") == [
        ("The second batch",),
        ("(erased)",),
        ("Misread",),
        ("(erased)",),
        ("Done",),
        ("Consent withdrawn",),
    ]


def test_runs_that_counted_her_keep_their_results_and_lose_their_inputs(study, run):
    before = get_run(study, 2)
    assert erasing.erase(study, ID, study="s", reason="r").runs == [2]
    after = get_run(study, 2)
    assert (after.results, after.erased) == (before.results, True)
    for part in ("counts", "observed"):
        assert before.tables[part] and not after.tables[part]
    failed = run("runs", "rerun", 2)
    assert failed.code == 1
    assert "cannot be rerun exactly" in failed.out
    assert rerun(study, 1).equal
    assert fit(study, "menopause", study="s").results[0]["n"] == before.results[0]["n"] - 1


def test_an_old_file_cannot_bring_her_back(study, tmp_path):
    first = erasing.erase(study, ID, study="s", reason="r")
    with pytest.raises(ReprodbError, match=r"row 2, .*withdrew her consent"):
        import_files(study, tmp_path / "women.csv", study="s")
    with pytest.raises(ReprodbError, match="withdrew her consent"):
        keying.enter(study, {"respondent_id": ID, "age": 50}, study="s")
    assert erasing.erase(study, ID, study="s", reason="r") == erasing.Erased(None, first.head, ())


def test_an_erasure_does_not_launder_tampering(study):
    tamper(study, "UPDATE respondents SET age = 20 WHERE respondent_id = 'other'")
    with pytest.raises(ReprodbError, match="would hide a fault"):
        erasing.erase(study, ID, study="s", reason="r")
    assert not verify(study).ok


def test_a_run_made_while_she_was_voided_is_untouched(study):
    keying.void(study, ID, study="s", reason="r")
    without = fit(study, "menopause", study="s")
    assert erasing.erase(study, ID, study="s", reason="r").runs == [2]
    assert rerun(study, without.id).equal
    assert "erased" in " ".join(fit(study, "menopause", study="s", as_of=5).warnings)


def test_her_own_words_cannot_name_a_group(study):
    with pytest.raises(ReprodbError, match="free text"):
        fit(study, "menopause", study="s", by="remark")


def test_counts_made_before_an_erasure_cannot_be_saved_after_it(study):
    counted = compute(study, "fit menopause", get_run(study, 2).request, as_of=None)
    erasing.erase(study, ID, study="s", reason="r")
    with pytest.raises(ReprodbError, match="Run it again"):
        runs.save(study, "fit menopause", {}, counted)


def test_neither_her_former_id_nor_an_old_backup_brings_her_back(study, target, cli, tmp_path):
    keying.edit(study, ID, {"respondent_id": "corrected"}, study="s", reason="r")
    backups.backup(study, "old.db")
    erasing.erase(study, "corrected", study="s", reason="r")
    with pytest.raises(ReprodbError, match="withdrew her consent"):
        import_files(study, tmp_path / "women.csv", study="s")
    restored = backups.restore("old.db", target, replace=True)
    assert (restored.erased_again, restored.verification.ok) == (1, True)
    assert HERS not in repr(dump(study))


@pytest.mark.parametrize("factory", ["postgresql"], indirect=True)
def test_it_says_so_if_a_reader_keeps_her_rows_in_the_files(study, target, factory, monkeypatch):
    with bare_client(target) as reader, monkeypatch.context() as patch:
        patch.setattr("reprodb.store.scrubbing.PATIENCE", 0.2)
        reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        with pytest.raises(ReprodbError, match="Run `erase` again"):
            erasing.erase(study, ID, study="s", reason="r")
    assert erasing.erase(study, ID, study="s", reason="r").change is None
    assert not holding(files(study, factory), HERS)


def test_readers_and_erasures_do_not_trip_each_other(study):
    with ThreadPoolExecutor(2) as readers:
        reads = [readers.submit(findings.check, study, study="s") for _ in range(60)]
        for number in range(1, 4):
            erasing.erase(study, f"sim-00{number}", study="s", reason="r")
    assert all(read.result() for read in reads)
    assert value(study, "SELECT COUNT(*) FROM responses") == 599
