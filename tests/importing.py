"""Fixtures for the tests of files in and out."""

import itertools

import pytest

from reprodb.files.readers import ReadOptions
from reprodb.intake.importing import import_files
from reprodb.store import records, studies


@pytest.fixture(scope="session")
def answers_of():
    """A study's answers in their plain spelling, by id and field, without the blanks."""

    def answers_of(db, name):
        with db.read() as connection:
            study = studies.get(connection, name)
            found = [
                {f.name: str(stored.answers.answer(f.name, place)) for f in study.form}
                for stored in records.read_all(connection, study)
                for place, voided in enumerate(stored.voided)
                if not voided
            ]
        return {r.pop("respondent_id"): {k: v for k, v in r.items() if v} for r in found}

    return answers_of


@pytest.fixture
def imported(sqlite_db, tmp_path, answers_of):
    """Import texts, bytes or paths into a new study, and give its answers.

    The import's own result is left in `imported.result`, and its notes in `imported.notes`.
    """
    numbers = itertools.count(1)

    def imported(*files, mapping=None, skip_bad_rows=False, **options):
        name, paths = f"s{next(numbers)}", []
        for letter, file in zip("abcdef", files, strict=False):
            if isinstance(file, str | bytes):
                content, file = file, tmp_path / f"{letter}.csv"
                file.write_bytes(content.encode() if isinstance(content, str) else content)
            paths.append(file)
        if isinstance(mapping, str):
            text, mapping = mapping, tmp_path / "map.toml"
            mapping.write_text(text, encoding="utf-8")
        imported.result = import_files(
            sqlite_db,
            paths,
            study=name,
            mapping=mapping,
            options=ReadOptions(**options),
            skip_bad_rows=skip_bad_rows,
        )
        imported.notes = "\n".join(imported.result.notes)
        return answers_of(sqlite_db, name)

    return imported


@pytest.fixture
def column(imported):
    """Import these cells as one field of as many women, and give what was stored."""

    def column(field, *cells, **options):
        others = "respondent_id" if field == "age" else "respondent_id\tage"
        fixed = "" if field == "age" else "\t60"
        lines = [f"{others}\t{field}", *(f"{n}{fixed}\t{cell}" for n, cell in enumerate(cells))]
        stored = imported("\n".join(lines) + "\n", **options)
        return [answers.get(field, "") for answers in stored.values()]

    return column
