"""Write typed values as the plain text that a person would have typed."""

import math
from datetime import date, datetime, time

import pyarrow as pa
import pyarrow.compute as pc

_EXACT = 2**53


def as_text(value: object) -> str:
    """`13.0` is `13`, a date is ISO, and a midnight is dropped."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() and abs(value) <= _EXACT else repr(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def as_texts(values: pa.Array) -> pa.Array:
    """The same for an Arrow array, without a Python object for each value. Nulls stay null."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_floating(values.type):
        # Arrow gives the shortest text that reads back the same, but 1e+10 for 10000000000.
        texts, wide = values.cast(pa.string()), values.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(wide), wide), pc.less_equal(pc.abs(wide), _EXACT))
        digits = pc.if_else(whole, wide, 0).cast(pa.int64()).cast(pa.string())
        return pc.if_else(pc.is_nan(wide), "", pc.if_else(whole, digits, texts))
    return values.cast(pa.string())


def encoded(values: pa.Array) -> pa.Array:
    """A dictionary array of the values' texts, each distinct value being converted once."""
    if pa.types.is_dictionary(values.type):
        texts = pa.concat_arrays([as_texts(values.dictionary).fill_null(""), pa.array([""])])
        places = values.indices.cast(pa.int32()).fill_null(len(texts) - 1).dictionary_encode()
        return pa.DictionaryArray.from_arrays(places.indices, texts.take(places.dictionary))
    if pa.types.is_null(values.type):
        values = values.cast(pa.string())
    distinct = values.dictionary_encode(null_encoding="encode")
    texts = as_texts(distinct.dictionary).fill_null("")
    return pa.DictionaryArray.from_arrays(distinct.indices, texts)
