"""A temporary folder goes when its process does, however that ends, and never before."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from reprodb.scratch import Left, scratch_folder, sweep, users_folder
from tests.conftest import ROOT

HOLDER = """
import sys, pathlib
from reprodb.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "answers").write_text("hers")
    print(folder, flush=True)
    input()
"""


@pytest.fixture
def place(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    (tmp_path / "place [1]").mkdir()
    return tmp_path / "place [1]"


@contextmanager
def held_then_killed(place):
    command, pipe = [sys.executable, "-c", HOLDER, place], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT) as process:
        try:
            yield Path(process.stdout.readline().strip())
        finally:
            process.kill()


def notes():
    return list((users_folder() / "scratch").iterdir())


def test_nothing_is_left_of_one_whose_block_failed(place):
    with pytest.raises(ZeroDivisionError), scratch_folder(place) as folder:
        assert (folder.parent, list(folder.iterdir())) == (place, [])
        assert sweep(place) == Left(in_use=[folder])
        (folder / "answers").write_text(str(1 / 0))
    assert (list(place.iterdir()), notes()) == ([], [])


def test_it_is_kept_while_its_process_lives_and_then_found_from_anywhere(place):
    with held_then_killed(place) as folder:
        assert sweep(place) == Left(in_use=[folder])
    assert (folder / "answers").read_text() == "hers"
    with scratch_folder():
        assert list(place.iterdir()) == []
    assert notes() == []


def test_without_a_note_it_is_found_in_its_place(place, monkeypatch):
    (place / "file").touch()
    (place / ".reprodb-of-my-own").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(place / "file"))
    with held_then_killed(place) as folder:
        assert folder.is_dir()
    assert sweep(place) == Left()
    assert sorted(path.name for path in place.iterdir()) == [".reprodb-of-my-own", "file"]


def test_one_on_an_unplugged_disk_is_reported_until_the_disk_is_back(place):
    with held_then_killed(place) as folder:
        (note,) = notes()
    note.write_text(json.dumps([str(place), place.stat().st_dev + 1]))
    away = place.rename(place.with_name("away"))
    assert sweep() == Left(out_of_reach=[folder])
    away.rename(place)
    assert (sweep(), list(place.iterdir())) == (Left(), [])


def test_one_that_was_deleted_with_its_place_is_forgotten(place):
    with held_then_killed(place):
        pass
    place.rename(place.with_name("bin"))
    assert (sweep(), notes()) == (Left(), [])
