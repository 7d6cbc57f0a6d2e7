"""In Stata and SPSS, a category that is a number is that number."""

import pandas as pd
import pyreadstat
import pytest

import reprodb

TEXT = "as text"
# Categories, and what Stata and SPSS hold for each.
CASES = {
    "gaps": (["1", "2", "5", "9"], [1, 2, 5, 9], [1, 2, 5, 9]),
    "unsorted": (["10", "0", "2"], [10, 0, 2], [10, 0, 2]),
    "negative": (["-9", "-7", "3"], [-9, -7, 3], [-9, -7, 3]),
    "zeros": (["01", "007", "+3"], [1, 7, 3], [1, 7, 3]),
    "nepali": (["२", "५"], [2, 5], [2, 5]),
    "decimals": (["0.5", "2", "-7.25"], [0.5, 2, -7.25], [0.5, 2, -7.25]),
    "padded": (["0.50", "2"], TEXT, [0.5, 2]),
    "mixed": (["other", "1", "9", "5+"], [10, 1, 9, 11], [10, 1, 9, 11]),
    "mixed_decimals": (["1.5", "other"], TEXT, [1.5, 2]),
    "words": (["b", "a", "2000_3999", "1e5"], [1, 2, 3, 4], [1, 2, 3, 4]),
    "twins": (["1", "01"], TEXT, TEXT),
    "beyond_long": (["2147483621", "4"], [2147483621, 4], [2147483621, 4]),
    "beyond_double": (["12345678901234567", "4"], TEXT, TEXT),
}


@pytest.fixture(scope="module", params=[False, True], ids=["answered", "with reasons"])
def coded(request, sqlite_factory):
    with reprodb.connect(sqlite_factory.new()) as db:
        reprodb.create_study(db, "s")
        for name, (categories, _, _) in CASES.items():
            reprodb.add_variable(db, "s", name, "category", categories=categories)
        reprodb.add_variable(db, "s", "unused", "category", categories=["1", "-8"])
        women = [
            {name: case[0][place] for name, case in CASES.items() if place < len(case[0])}
            for place in range(4)
        ]
        women += [dict.fromkeys([*CASES, "unused"], "dont_know")] * request.param
        for number, answers in enumerate(women):
            reprodb.enter(db, {"respondent_id": number, "age": 50, **answers}, study="s")
        yield db


def test_stata(coded, tmp_path):
    path = reprodb.write_export(coded, tmp_path / "t.dta", study="s").path
    held, labelled = (pd.read_stata(path, convert_categoricals=each) for each in (False, True))
    for name, (categories, codes, _) in CASES.items():
        assert list(held[name][: len(categories)]) == (categories if codes is TEXT else codes)
    assert list(labelled["mixed"][:4]) == CASES["mixed"][0]


def test_spss(coded, tmp_path):
    path = reprodb.write_export(coded, tmp_path / "t.sav", study="s").path
    held, meta = pyreadstat.read_sav(path, output_format="dict")
    for name, (categories, _, codes) in CASES.items():
        assert held[name][: len(categories)] == (categories if codes is TEXT else codes)
        if codes is not TEXT:
            assert [meta.variable_value_labels[name][code] for code in codes] == categories
            assert set(held[name][len(categories) :]) <= {None}
    assert meta.variable_value_labels["unused"][-8] == "-8"
    formats = meta.original_variable_types
    assert (formats["decimals"], formats["beyond_long"]) == ("F8.2", "F10.0")


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_they_come_back(coded, answers_of, tmp_path, suffix):
    path = reprodb.write_export(coded, tmp_path / f"t.{suffix}", study="s").path
    reprodb.import_files(coded, path, study=suffix)
    assert answers_of(coded, suffix) == answers_of(coded, "s")
