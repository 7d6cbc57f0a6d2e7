"""A database written by each released format opens, whole, in this reprodb.

Each file in formats/ is a gzipped `reprodb backup` of simulated records that fills every table.
They are never made again: a new format adds a file, and a line below.
"""

import gzip
from pathlib import Path

import pytest

import reprodb

HEADS = {"0002": "de6e87b28786e0c8cc16c96d7e556c66158e6977166a4b316f531879088eafa7"}


@pytest.mark.parametrize("revision", HEADS)
def test_it_upgrades_verifies_moves_and_reruns(factory, tmp_path, revision):
    packed = Path(__file__).parent / "formats" / f"{revision}.db.gz"
    (old := tmp_path / "old.db").write_bytes(gzip.decompress(packed.read_bytes()))
    reprodb.upgrade(old)
    reprodb.restore(old, target := factory.absent())

    with reprodb.connect(target) as db:
        assert reprodb.verify(db, head=HEADS[revision]).ok
        answers = reprodb.show(db, "Zoë", study="s").answers
        assert (answers["age"], answers["years"], answers["parity"]) == ("80+", "12", "refused")
        assert [run["erased"] for run in reprodb.list_runs(db)] == [True, False]
        again = reprodb.rerun(db, 2)  # a fit by design, whose intervals have been corrected
        assert {row["name"].rpartition("_")[2] for row in again.differences} == {"lower", "upper"}
        assert again.causes[0].startswith("correction: an interval by design")
        assert [account.name for account in reprodb.list_users(db)] == ["clerk1"]
        reprodb.edit(db, "Zoë", {"years": 13}, study="s", reason="Still writable")
