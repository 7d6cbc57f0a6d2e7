"""Find the ids of an import that look like another, in the file or in the study."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.questionnaire.likeness import likeness, shown

_SHOWN = 5


def likenesses(ids: pa.Array) -> pa.Array:
    """`likeness` of each. Arrow sees to those in ASCII, which are nearly always all."""
    keys = pc.ascii_upper(ids)
    foreign = pc.invert(pc.string_is_ascii(ids)).fill_null(False)
    if not foreign.true_count:
        return keys
    folded = pa.array(map(likeness, ids.filter(foreign).to_pylist()), pa.string())
    return pc.replace_with_mask(keys, foreign, folded)


def compare(ids: pa.Array, stored: pa.Array, new: pa.Array) -> tuple[dict[int, str], list[str]]:
    """By place, why a `new` id cannot be stored; and a note on those in the file that look alike.

    Two rows of one file are two records, whatever their ids look like. But a row whose id looks
    like that of a stored woman, who is not in the file, may be hers or may not.
    """
    keys, stored_keys = likenesses(ids), likenesses(stored)
    if keys.equals(ids) and stored_keys.equals(stored):
        return {}, []
    faults = {}
    if len(stored) and new.true_count:
        absent = pc.invert(pc.is_in(stored, ids))
        twins = pc.if_else(
            new, pc.index_in(keys, stored_keys.filter(absent), skip_nulls=True), None
        )
        places = np.flatnonzero(twins.is_valid().to_numpy(zero_copy_only=False))
        hers = stored.filter(absent).take(twins.drop_null()).to_pylist()
        faults = {
            place: f"{shown(ids[place].as_py())} looks like {shown(twin)}, who is stored. If this "
            "is she, write the id as it is stored. If not, give another id, or add a row that has "
            "only the stored id."
            for place, twin in zip(places.tolist(), hers, strict=True)
        }
    return faults, _note(ids, keys)


def _note(ids: pa.Array, keys: pa.Array) -> list[str]:
    if len(keys.unique()) == len(keys):
        return []
    codes = keys.dictionary_encode(null_encoding="encode").indices.to_numpy()
    places = np.flatnonzero(np.bincount(codes)[codes] > 1)
    spellings: defaultdict[int, dict[str, None]] = defaultdict(dict)
    for code, each in zip(codes[places].tolist(), ids.take(places).to_pylist(), strict=True):
        spellings[code][each] = None
    if not (sets := [own for own in spellings.values() if len(own) > 1]):
        return []
    listed = "; ".join(" and ".join(map(shown, list(own)[:_SHOWN])) for own in sets[:_SHOWN])
    return [
        f"Warning: {len(sets):,} set(s) of ids look alike, and each id is taken for a woman of her "
        f"own: {listed}. If two are one woman, void a record."
    ]
