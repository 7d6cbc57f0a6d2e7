import csv
import itertools

import pytest

from reprodb.intake import reconstructing
from reprodb.intake.importing import import_files
from reprodb.intake.storing import store_sheet
from reprodb.store import studies
from reprodb.store.changes import changing


@pytest.fixture(scope="session")
def rebuild_papers():
    """Store the records rebuilt from Table 1 of each of two papers."""

    def rebuild(db):
        sheets = {
            "hes-1960": reconstructing.hes_1960(),
            "varanasi-2019": reconstructing.varanasi_2019(),
        }
        for name, sheet in sheets.items():
            with changing(db, "import") as change:
                store_sheet(change, studies.create(change, name, "reconstructed"), sheet)

    return rebuild


@pytest.fixture
def load(tmp_path):
    """Import women, given as dictionaries or as CSV text, and number them. Returns the study."""
    files = itertools.count()

    def load(db, women, study="s"):
        women = list(csv.DictReader(women.split()) if isinstance(women, str) else women)
        path = tmp_path / f"women-{next(files)}.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            names = dict.fromkeys(itertools.chain(["respondent_id"], *women))
            writer = csv.DictWriter(file, list(names))
            writer.writeheader()
            writer.writerows({"respondent_id": f"w{n}"} | row for n, row in enumerate(women))
        import_files(db, path, study=study)
        return study

    return load
