"""Wherever in a file the disk fills, the error is one line, and nothing is left or logged."""

import gc
from contextlib import contextmanager

import pytest

import reprodb
from reprodb.errors import ReprodbError
from reprodb.report import saving
from tests.helpers import value

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@contextmanager
def room_for(size):
    """The system refuses to let any file of this process grow past a size."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def women(sqlite_factory):
    with reprodb.connect(sqlite_factory.new()) as db:
        reprodb.simulate(db, study="s", n=100, seed=1)
        yield db


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta", "sav"])
def test_an_export(women, tmp_path, suffix):
    whole = reprodb.write_export(women, tmp_path / f"whole.{suffix}", study="s")
    size = whole.path.stat().st_size
    (folder := tmp_path / "full").mkdir()
    for room in (1000, size // 2, size - 200):
        with pytest.raises(ReprodbError, match=f"t.{suffix} could not be written: File too"):  # noqa: SIM117
            with room_for(room):
                reprodb.write_export(women, folder / f"t.{suffix}", study="s")
    gc.collect()
    assert not list(folder.iterdir())
    assert value(women, "SELECT MAX(id) FROM changes") == whole.change


def test_a_workbook_that_fails_only_as_it_is_packed(tmp_path):
    (_, workbook) = saving.of_table("t", "A table", [{"n": 1}], {})
    (path := tmp_path / "t.xlsx").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space"):
        workbook.write(path)
    gc.collect()


def test_saved_tables(tmp_path):
    files = saving.of_table("t", "A table", [{"n": 1}], {})
    for room in (1, 500, 4000):
        with pytest.raises(ReprodbError, match="could not be written"), room_for(room):
            saving.save(tmp_path, files, saving.CONTENTS, overwrite=False)
    gc.collect()
    assert not list(tmp_path.iterdir())
