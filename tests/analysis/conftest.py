import csv
import itertools

import pytest

from reprodb.intake.importing import import_files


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
