"""A small file must not stand for a vast table, and no number in an option may break a reader."""

import gzip
import os
import subprocess
import sys
import tracemalloc
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from reprodb.errors import ReprodbError, UsageError
from reprodb.files.readers import ReadOptions, limits, read
from tests.conftest import ROOT
from tests.files.books import WRITERS, edited, ods_of, xlsx

START = {(0, 0): "respondent_id", (0, 1): "age", (1, 0): 1, (1, 1): 50}
HEADER = b"respondent_id,age\n1,50\n"
NINES = "9" * 25


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_stray_cell_far_away_is_refused_and_one_nearby_is_not(imported, tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    with pytest.raises(ReprodbError, match=r"row 60,000 and column 99 \(CU\).* stray cell"):
        imported(WRITERS[suffix](path, START | {(59_999, 98): "x"}))
    assert imported(WRITERS[suffix](path, START | {(999, 98): "x"})) == {"1": {"age": "50"}}


def test_the_extent_that_a_sheet_states_is_not_trusted(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", START | {(999_999, 98): "x"})
    with pytest.raises(ReprodbError, match="row 1,000,000"):
        read(edited(path, lambda xml: xml.replace("A1:CU1000000", "A1:B2")))


def test_one_cell_repeated_over_a_sheet_is_refused_unless_it_is_empty(tmp_path):
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    cell = '<table:table-cell table:number-columns-repeated="{}" {}/>'
    one = 'office:value-type="float" office:value="1"'
    with pytest.raises(ReprodbError, match="row 1,000,000 and column 90"):
        read(ods_of(tmp_path / "a.ods", row.format(10**6, cell.format(90, one))))
    padded = row.format(3, cell.format(1, one) + cell.format(16_383, ""))
    assert (
        len(read(ods_of(tmp_path / "b.ods", padded + row.format(10**6, cell.format(2**14, "")))))
        == 2
    )


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "xlsb"])
def test_a_long_text_counts_for_every_cell_that_shares_it(tmp_path, suffix):
    others = {(0, 2): "\u0916" * 9000, (0, 3): "short"}
    grid = START | others | dict.fromkeys(((row, 4) for row in range(10_000)), "x" * 30_000)
    with pytest.raises(ReprodbError, match=r"The text in a\.\w+ is more than 0\.25 GiB"):
        read(WRITERS[suffix](tmp_path / f"a.{suffix}", grid))


def test_a_long_text_in_parquet_is_not_copied_for_every_row(tmp_path):
    notes = pa.DictionaryArray.from_arrays(pa.array([0, None] * 50_000), ["x" * 90_000])
    pq.write_table(pa.table({"notes": notes}), path := tmp_path / "a.parquet", store_schema=False)
    (column,) = read(path).columns
    assert len(column.codes) == 50_000 and column.texts.nbytes < 100_000


@pytest.mark.parametrize("line", [b"\n", b"\r", b",\r\n", b"1,50\n"])
def test_millions_of_empty_or_equal_lines_are_refused(tmp_path, line):
    (path := tmp_path / "a.csv.gz").write_bytes(
        gzip.compress(HEADER.replace(b"\n", line[-1:]) + line * 3_000_000)
    )
    with pytest.raises(ReprodbError, match=r"3,000,002 rows, and the limit .* empty or repeated"):
        read(path)


def test_fewer_equal_rows_are_refused_before_each_becomes_a_problem(imported):
    with pytest.raises(ReprodbError, match="200,001 rows, and the limit"):
        imported(gzip.compress(HEADER + b"1,50\n" * 200_000))


def test_a_spreadsheet_s_million_empty_rows_are_read(tmp_path):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(HEADER + b",\n" * 2**20 + b"2,51\n"))
    assert read(path).rows.tolist() == [2, 2**20 + 3]


def test_blank_lines_take_no_memory_in_a_wide_file(write):
    header = ",".join(f"q{number}" for number in range(500))
    path = write(header + "\n" * 100_000 + header + "\n")
    tracemalloc.start()
    try:
        assert read(path).rows.tolist() == [100_001]
        assert tracemalloc.get_traced_memory()[1] < 50_000_000
    finally:
        tracemalloc.stop()


def test_a_wide_header_over_many_short_rows_is_refused(write, monkeypatch):
    monkeypatch.setattr(limits, "_FREE_CELLS", 0)
    with pytest.raises(ReprodbError, match="far more columns in its header"):
        read(write(",".join(f"q{number}" for number in range(300)) + "\n1" * 5000))


def test_an_archive_may_not_unpack_to_hundreds_of_times_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_FREE_BYTES", 0)
    (packed := tmp_path / "a.csv.gz").write_bytes(gzip.compress(content := HEADER + b" " * 10**6))
    with zipfile.ZipFile(zipped := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    for path in (packed, zipped):
        with pytest.raises(ReprodbError, match="unpacks to over 400 times its size"):
            read(path)


@pytest.mark.parametrize("row", [int(NINES), -int(NINES), 0, 2.5, "3"])
def test_a_header_row_is_one_of_a_spreadsheet_s(row):
    with pytest.raises(UsageError, match="at most 1,048,576"):
        ReadOptions(header_row=row)


def test_no_reading_option_gives_a_traceback_for_a_vast_number(cli, tmp_path, write):
    path = xlsx(tmp_path / "a.xlsx", START)
    for name in ("header_row", "sheet", "delimiter", "encoding", "decimal", "date_order"):
        flag, mapping = f"--{name.replace('_', '-')}", write(f"{name} = {NINES}", "map.toml")
        for option in ((flag, NINES), ("--mapping", mapping)):
            outcome = cli("import", path, "--study", "s", *option)
            assert outcome.code in (1, 2) and "Traceback" not in outcome.err
    assert cli("mapping", "suggest", path, "--header-row", NINES).code == 2


KILLED = """
import os, pathlib, sys
from reprodb.files.readers.sources import opened
with opened([pathlib.Path(sys.argv[1])]):
    os._exit(9)
"""


def test_the_copy_that_a_killed_import_unpacked_goes_with_the_next(imported, tmp_path):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(HEADER))
    (temporary := tmp_path / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    subprocess.run([sys.executable, "-c", KILLED, path], env=environment, cwd=ROOT, check=False)
    assert HEADER in [file.read_bytes() for file in temporary.rglob("*") if file.is_file()]
    imported(path)
    assert not list(temporary.iterdir())
