"""Find one release's files, join them on SEQN, and recode them into a sheet."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column, Columns
from reprodb.files.readers import ReadOptions, read
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.parsing import is_missing
from reprodb.questionnaire.sheets import Sheet
from reprodb.surveys.nhanes import editions, recoding
from reprodb.surveys.nhanes.recoding import Participant
from reprodb.surveys.nhanes.releases import FOUR_YEAR_WEIGHT, RELEASES, Release

Values = dict[str, float | None]

_FILE_NAME = re.compile(
    r"(?P<stem>(P_)?(?P<component>DEMO|RHQ|MCQ|BMX)(_[A-Z])?)\.(XPT|SAV|DTA|SAS7BDAT|CSV)(\.GZ)?"
)
_NEEDED = {
    "DEMO": (
        *(("SEQN",), ("RIAGENDR",), ("RIDAGEYR",), ("SDMVSTRA",), ("SDMVPSU",)),
        recoding.WEIGHT,
    ),
    "RHQ": (("SEQN",), ("RHQ010",), recoding.HAD_PERIODS, recoding.REASON),
    "MCQ": (("SEQN",), recoding.STARTED),
    "BMX": (("SEQN",),),
}
_WITHOUT = {
    "MCQ": "There is no MCQ file, so girls of 8 to 11 have no answers and are unclassified.",
    "BMX": "There is no BMX file, so there are no heights, weights or skinfolds.",
}
_VARIABLES = (
    Field("poverty_ratio", Kind.NUMBER, "Family income over the poverty line (INDFMPIR)"),
    Field(FOUR_YEAR_WEIGHT, Kind.NUMBER, "Weight for 1999-2002 together (WTMEC4YR)"),
)


def read_release(paths: Sequence[Path]) -> tuple[Sheet, str]:
    """The girls and women of 8 and over in one release's files, and the release's name."""
    files = _find(paths)
    sheets = {
        component: read(path, ReadOptions(columns=("SEQN", *recoding.VARIABLES[component])))
        for component, path in files.items()
    }
    tables = {name: _by_participant(sheet, name, files[name]) for name, sheet in sheets.items()}
    people = tables.pop("DEMO")
    release = _release(files, people.values())
    for component, table in tables.items():
        if strangers := table.keys() - people.keys():
            raise ReprodbError(
                f"{files[component].name} has {len(strangers):,} participants who are not in "
                f"{files['DEMO'].name}. Are the two from the same release?"
            )
        blanks = dict.fromkeys(column.name.upper() for column in sheets[component].columns)
        for number, values in people.items():
            values.update(table.get(number, blanks))

    women, rows = [], []
    for row, (number, values) in zip(sheets["DEMO"].rows, people.items(), strict=True):
        if recoding.is_in_scope(woman := Participant(values, release)):
            women.append({ID: Answer(number), **recoding.answers(woman)})
            rows.append(row)
    filled = dict.fromkeys(name for woman in women for name in woman if woman[name] != BLANK)
    sheet = Sheet(
        [Column.of(name, (str(woman.get(name, BLANK)) for woman in women)) for name in filled],
        np.array(rows, np.int64),
        files=[file for each in sheets.values() for file in each.files],
        variables=[variable for variable in _VARIABLES if variable.name in filled],
        categories=_categories({column.name.upper() for column in sheets["DEMO"].columns}),
        notes=[
            f"NHANES {release.name}: {len(women):,} of {len(people):,} participants are female "
            "and 8 or older.",
            *(note for component, note in _WITHOUT.items() if component not in files),
        ],
        mapping=editions.CURRENT,
    )
    return sheet, release.name


def _find(paths: Sequence[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in paths:
        if not path.exists():
            raise ReprodbError(f"There is no file or folder {path}.")
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            match = _FILE_NAME.fullmatch(file.name.upper())
            if not match and file == path:
                raise ReprodbError(f"{file.name} is not named like DEMO_J.xpt, RHQ, MCQ or BMX.")
            if match and found.setdefault(match["component"], file) != file:
                raise ReprodbError(
                    f"There are two {match['component']} files: {found[match['component']]} and "
                    f"{file}. Import one release at a time, from one copy of each file."
                )
    if missing := [component for component in ("DEMO", "RHQ") if component not in found]:
        raise ReprodbError(
            f"There is no {' or '.join(missing)} file in {', '.join(map(str, paths))}. The preset "
            "needs one release's DEMO and RHQ files under CDC's names, such as DEMO_J.xpt."
        )
    return {component: found[component] for component in _NEEDED if component in found}


def _by_participant(sheet: Columns, component: str, path: Path) -> dict[float, Values]:
    columns = {column.name.upper(): column for column in sheet.columns}
    for names in _NEEDED[component]:
        if not columns.keys() & set(names):
            raise ReprodbError(f"{path.name} has no {' or '.join(names)}. Is it CDC's file, whole?")
    cells = []
    for name, column in columns.items():
        try:
            numbers = [None if is_missing(t) else float(t) for t in column.texts.to_pylist()]
        except ValueError:
            raise ReprodbError(f"{path.name}: {name} must hold CDC's numeric codes.") from None
        cells.append([numbers[code] for code in column.codes.tolist()])
    table: dict[float, Values] = {}
    for row, values in zip(sheet.rows, zip(*cells, strict=True), strict=True):
        person = dict(zip(columns, values, strict=True))
        if (number := person["SEQN"]) is None or number in table:
            raise ReprodbError(f"{path.name}, row {row}: SEQN is blank or a duplicate.")
        table[number] = person
    return table


def _release(files: Mapping[str, Path], people: Iterable[Values]) -> Release:
    """The release that SDDSRVYR names or, in a file cut down to lack it, that the names do."""
    codes = {person.get("SDDSRVYR") for person in people} - {None}
    for release in RELEASES.values():
        named = all(
            path.name.upper().partition(".")[0] == release.file_pattern.format(component)
            for component, path in files.items()
        )
        if codes == {release.code} or (not codes and named):
            return release
    raise ReprodbError(
        f"{files['DEMO'].name} and the files beside it are not one of the NHANES releases from "
        "1999-2000 to 2021-2023."
    )


def _categories(demographics: set[str]) -> dict[str, list[str]]:
    found = {"race": list(dict.fromkeys(recoding.RACE.values()))}
    for field, versions in (
        ("marital_status", recoding.MARITAL_STATUS),
        ("family_income", recoding.FAMILY_INCOME),
    ):
        for name in versions.keys() & demographics:
            found[field] = list(versions[name].values())
    return found
