"""Runs that the first release saved, computed again by today's methods.

formats/0002-runs.db.gz has 420 simulated women, some of weight zero, and the runs listed below.
"""

import gzip

import pytest

import reprodb
from tests.conftest import ROOT
from tests.helpers import tamper

MOVED_BY = {
    1: [],  # fit menopause, unweighted
    2: [],  # the same, to the last period
    3: ["weight is zero", "score tests", "no variance below", "effective size"],  # by race
    4: ["age at interview"],  # fit menarche by recall, unweighted
    5: ["weight is zero", "no variance below", "least squares", "effective size"],
    6: ["weight is zero", "no variance below", "competing risks"],
    7: ["heaping"],  # table digits, unweighted
    8: ["weight is zero", "effective size"],  # table operative
    9: ["weight is zero", "no variance below", "effective size"],  # table expected
    10: ["age at interview"],  # lifetable by recall, unweighted
}


@pytest.fixture
def old(tmp_path):
    packed = ROOT / "tests" / "store" / "formats" / "0002-runs.db.gz"
    (path := tmp_path / "old.db").write_bytes(gzip.decompress(packed.read_bytes()))
    reprodb.upgrade(path)
    with reprodb.connect(path) as db:
        yield db


def corrections(causes):
    return [cause for cause in causes if cause.startswith("correction: ")]


def test_a_rerun_names_each_correction_that_moved_a_figure_and_no_other(old):
    for number, expected in MOVED_BY.items():
        saved, again = reprodb.get_run(old, number), reprodb.rerun(old, number)
        named = corrections(again.causes)
        assert again.equal == (not expected), number
        assert len(named) == len(expected), (number, named)
        assert all(words in cause for words, cause in zip(expected, named, strict=True)), number
        assert not [cause for cause in again.causes if "verify" in cause or "data:" in cause]
        assert reprodb.get_run(old, number).tables == saved.tables
    assert reprodb.verify(old).ok


def test_an_old_run_still_shows_and_its_rerun_says_correction(old, cli):
    shown = cli("--db", old.path, "runs", "show", 3)
    assert shown.code == 0 and "Wald tests" in shown.out
    again = cli("--db", old.path, "runs", "rerun", 7)
    assert again.code == 1 and "correction: heaping" in again.out


def test_a_diff_across_editions_names_the_correction(old):
    reprodb.edit_study(old, "s", stopped_months=12, reason="Question 7")
    assert reprodb.rerun(old, 2).equal  # the study had no months then
    new = reprodb.fit(old, "menopause", study="s", unweighted=True, last_period=True)
    (cause,) = corrections(reprodb.diff_runs(old, 2, new.id).causes)
    assert "study's own months" in cause


def test_altered_records_do_not_pass_for_a_correction(old):
    tamper(old, "UPDATE respondents SET periods_stopped = 'no' WHERE age = 52")
    again = reprodb.rerun(old, 1)
    assert not again.equal and not corrections(again.causes)
    assert any("verify" in cause for cause in again.causes)
