import csv

import pytest

from reprodb.intake import reconstructing
from reprodb.intake.importing import import_files
from reprodb.intake.storing import store_sheet
from reprodb.report.document import write_report
from reprodb.store import studies
from reprodb.store.changes import changing
from reprodb.store.database import connect
from tests.report.reading import Page


@pytest.fixture(scope="session")
def papers(sqlite_factory):
    """The records rebuilt from two papers. Tests share them: add runs, but change no record."""
    sheets = {"hes-1960": reconstructing.hes_1960, "varanasi-2019": reconstructing.varanasi_2019}
    with connect(sqlite_factory.new()) as db:
        for name, sheet in sheets.items():
            with changing(db, "import") as change:
                store_sheet(change, studies.create(change, name, "reconstructed"), sheet())
        yield db


@pytest.fixture(scope="session")
def hes_report(papers, tmp_path_factory):
    return write_report(papers, tmp_path_factory.mktemp("hes") / "hes.html", study="hes-1960")


@pytest.fixture
def load(tmp_path):
    """Import women, given as dictionaries, and number them."""

    def load(db, women, study="s"):
        rows = [{"respondent_id": f"secret-{n}"} | row for n, row in enumerate(women)]
        path = tmp_path / f"{study}.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
            writer.writeheader()
            writer.writerows(rows)
        import_files(db, path, study=study)

    return load


@pytest.fixture
def read(tmp_path):
    """Write a report and read it back."""

    def read(db, study="s", **options):
        return Page(write_report(db, tmp_path / "report.html", study=study, **options).path)

    return read


@pytest.fixture
def midlife():
    """48 women. The shares stopped, 1, 2, 4 and 5 in 6, are symmetric about exact age 50."""
    stopped = {45: 2, 48: 4, 51: 8, 54: 10}
    return [
        {"age": age, "periods_stopped": "yes" if n < count else "no"}
        for age, count in stopped.items()
        for n in range(12)
    ]
