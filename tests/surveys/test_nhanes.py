import csv
import gzip
import shutil

import pandas as pd
import pyreadstat
import pytest

from reprodb.entry import viewing
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.surveys.nhanes import recoding
from reprodb.surveys.nhanes.releases import RELEASES
from tests.helpers import rows, value


def test_the_status_counts_of_each_release(nhanes, reference):
    with (reference / "nhanes.csv").open() as file:
        expected = {
            (row["cycle"], row["statistic"]): int(row["value"])
            for row in csv.DictReader(file)
            if row["analysis"] == "status" and row["cycle"] != "I+J" and row["statistic"] != "total"
        }
    counted = rows(nhanes, "SELECT study, status, COUNT(*) FROM responses GROUP BY study, status")
    assert {(study, status): n for study, status, n in counted} == expected


def test_real_data_does_not_flood_the_findings(nhanes):
    found = dict(rows(nhanes, "SELECT study, COUNT(*) FROM findings GROUP BY study"))
    for study, women in rows(nhanes, "SELECT study, COUNT(*) FROM responses GROUP BY study"):
        assert 0 < found[study] < 0.03 * women


def test_weights_of_zero_stay_in_as_zero(nhanes):
    assert value(nhanes, "SELECT MIN(sample_weight) FROM responses WHERE study = 'J'") == 0


def test_files_unpacked_and_in_another_case_are_the_same_release(sqlite_db, shared_data, tmp_path):
    import_files(sqlite_db, shared_data / "nhanes" / "L", study="l", preset="nhanes")
    for path in (shared_data / "nhanes" / "L").iterdir():
        (tmp_path / path.stem.swapcase()).write_bytes(gzip.decompress(path.read_bytes()))
    again = import_files(sqlite_db, tmp_path, study="l", preset="nhanes")
    assert (again.change, again.unchanged) == (None, 5546)


def test_releases_are_not_mixed(sqlite_db, shared_data, tmp_path):
    shutil.copy(shared_data / "nhanes" / "J" / "DEMO_J.xpt.gz", tmp_path)
    with pytest.raises(ReprodbError, match="no RHQ file"):
        import_files(sqlite_db, tmp_path, study="s", preset="nhanes")
    shutil.copy(shared_data / "nhanes" / "I" / "RHQ_I.xpt.gz", tmp_path)
    with pytest.raises(ReprodbError, match="same release"):
        import_files(sqlite_db, tmp_path, study="s", preset="nhanes")


# The rest use invented participants, in files laid out as CDC's codebooks describe each release.
EARLY = "RHQ030 RHQ040 RHQ050 RHD130 RHD170 RHQ290 RHQ300 RHQ310 RHQ330 RHQ340"
MIDDLE = "RHQ031 RHD042 RHD143 RHQ131 RHQ291"
LATE = "RHQ031 RHD043 RHD143 RHQ131 RHQ305 RHQ332"
LAYOUTS = {
    "1999-2000": (1, "{}", "MCQ147", f"{EARLY} RHQ140"),
    "2001-2002": (2, "{}_B", "MCD147", f"{EARLY} RHQ141"),
    "2003-2004": (3, "{}_C", "MCQ149", f"{MIDDLE} RHD170 RHQ300 RHQ310 RHQ330 RHQ340"),
    "2005-2006": (4, "{}_D", "MCQ149", f"{MIDDLE} RHQ171 RHQ300 RHQ310 RHQ330 RHQ340"),
    "2007-2008": (5, "{}_E", "MCQ149", f"{MIDDLE} RHQ171 RHQ305 RHQ332"),
    "2009-2010": (6, "{}_F", "MCQ149", f"{MIDDLE} RHQ171 RHQ305 RHQ332"),
    "2011-2012": (7, "{}_G", "MCQ149", f"{MIDDLE} RHQ171 RHQ305 RHQ332"),
    "2013-2014": (8, "{}_H", "MCQ149", f"{LATE} RHQ171 RHQ291"),
    "2015-2016": (9, "{}_I", "MCQ149", f"{LATE} RHQ171 RHQ291"),
    "2017-2018": (10, "{}_J", "MCQ149", f"{LATE} RHQ171 RHQ291"),
    "2017-2020": (66, "P_{}", "MCQ149", f"{LATE} RHQ171 RHD167"),
    "2021-2023": (12, "{}_L", "MCQ149", f"{LATE} RHD167"),
}
STOPPED = {"RHQ030": 2, "RHQ050": 6, "RHQ031": 2}
MENOPAUSE = {"RHQ040": 5, "RHD042": 7, "RHD043": 7}
PARTICIPANTS = {
    1: {"RIDAGEYR": 10, "MCQ147": 2, "MCD147": 2, "MCQ149": 2},
    2: {"RIDAGEYR": 13, "RHQ010": 0},
    3: {"RIDAGEYR": 30, "RHQ010": 999, "RHQ030": 1, "RHQ031": 1, "RHD130": 2, "RHQ131": 2},
    4: {"RIDAGEYR": 80, "RHQ010": 20, "RHQ060": 60, **STOPPED, **MENOPAUSE}
    | {"RHD170": 11, "RHQ171": 11, "RHD167": 5},
    5: {"RIDAGEYR": 79, "RHQ060": 77, "RHD170": 77, "RHQ171": 77, "RHD167": 77}
    | {"RHQ310": 1, "RHQ330": 70, "RHQ340": 77, "RHQ305": 1, "RHQ332": 77, **STOPPED, **MENOPAUSE},
    6: {"RIDAGEYR": 30, "RHQ030": 2, "RHQ040": 3, "RHQ031": 2, "RHD042": 9, "RHD043": 3},
    7: {"RIDAGEYR": 50, "RIAGENDR": 1},
    8: {"RIDAGEYR": 7},
}


def write_release(folder, release):
    code, pattern, started, reproductive = LAYOUTS[release]
    weight = "WTMECPRP" if release == "2017-2020" else "WTMEC2YR"
    common = {
        "SDDSRVYR": code,
        "RIAGENDR": 2,
        "RIDRETH1": 2,
        "SDMVSTRA": 3,
        "SDMVPSU": 1,
        weight: 9.5,
    }
    people = pd.DataFrame([common | {"SEQN": n} | row for n, row in PARTICIPANTS.items()])
    for component, names in {
        "DEMO": ["RIDAGEYR", *common],
        "RHQ": ["RHQ010", "RHQ060", "RHD280", *reproductive.split()],
        "MCQ": [started],
    }.items():
        table = people.reindex(columns=["SEQN", *names]).astype(float)
        path = folder / f"{pattern.format(component)}.XPT"
        pyreadstat.write_xport(table, str(path), file_format_version=5)


@pytest.mark.parametrize("release", LAYOUTS)
def test_each_release_is_read_by_its_own_codes(sqlite_db, tmp_path, release):
    write_release(tmp_path, release)
    import_files(sqlite_db, tmp_path, study="s", preset="nhanes")
    year = int(release[:4])

    assert value(sqlite_db, "SELECT nhanes_release FROM studies") == release
    assert dict(rows(sqlite_db, "SELECT respondent_id, status FROM responses")) == {
        "1": "premenarche",
        "2": "premenarche",
        "3": "menstruating",
        "4": "natural",
        "5": "operative",
        # A reason of 3 is a recent pregnancy at first, and a hysterectomy at last.
        "6": "menstruating" if year < 2003 else "other" if year < 2013 else "operative",
    }
    young, old, refusing = (viewing.show(sqlite_db, n, study="s").answers for n in "345")
    assert (young["periods_started"], young["age_at_menarche"]) == ("yes", "dont_know")
    assert (young["parity"], young["race"], young["sample_weight"]) == ("0", "hispanic", "9.5")
    assert old["age"] == ("80" if year < 2007 else "80+")
    assert (old["age_at_menarche"], old["age_stopped"]) == (
        ("20", "60") if year < 2015 else ("20+", "60+")
    )
    assert (refusing["age_stopped"], refusing["parity"]) == ("77", "refused")
    assert refusing["both_ovaries_removed_age"] == "77"


def test_another_release_cannot_join_a_study(sqlite_db, tmp_path):
    for release in ("2009-2010", "2011-2012"):
        (tmp_path / release).mkdir()
        write_release(tmp_path / release, release)
    import_files(sqlite_db, tmp_path / "2009-2010", study="s", preset="nhanes")
    with pytest.raises(ReprodbError, match="a study of its own"):
        import_files(sqlite_db, tmp_path / "2011-2012", study="s", preset="nhanes")


@pytest.mark.parametrize(
    ("release", "answers", "parity"),
    [
        ("1999-2000", {"RHQ160": 1, "RHQ140": 1}, "0"),
        ("2003-2004", {"RHQ160": 1, "RHD042": 1}, "0"),
        ("2003-2004", {"RHQ160": 2, "RHD143": 1}, None),
        ("2003-2004", {"RHQ160": 1, "RHD143": 2}, None),
        ("2011-2012", {"RHQ166": 0, "RHQ169": 0}, "0"),
        ("2011-2012", {"RHQ166": 0, "RHQ169": 1}, None),
        ("2011-2012", {"RHQ166": 0}, None),
        ("2011-2012", {"RHQ166": 0, "RHQ169": 0, "RHQ171": 77}, "refused"),
        ("2017-2020", {"RHD167": 0}, "0"),
        ("2017-2020", {"RHD167": 1}, None),
        ("2021-2023", {"RHQ160": 1, "RHD143": 1}, None),
    ],
)
def test_parity_is_0_where_cdc_skips_the_count(release, answers, parity):
    values = {name: float(code) for name, code in (answers | {"RIDAGEYR": 30}).items()}
    found = recoding.answers(recoding.Participant(values, RELEASES[release]))["parity"]
    assert (str(found) or None) == parity
