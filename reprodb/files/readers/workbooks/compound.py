"""Take a stream out of a compound file ([MS-CFB]), the container of an .xls."""

import struct
from collections.abc import Collection, Sequence

_HEADER = struct.Struct("<30xH16xI4xII4xI4x")
_ENTRY = struct.Struct("<64sH50xII4x")
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR = 64


def stream(file: bytes, names: Collection[str]) -> bytes:
    """The first stream with one of these names, in lower case. It is empty if there is none."""
    shift, directory, cutoff, small_table, more = _HEADER.unpack_from(file)
    if shift not in (9, 12):
        raise ValueError("its sectors have no known size")
    size = 1 << shift
    sectors = memoryview(file)[size:]
    places = _numbers(file[_HEADER.size : 512])
    while more <= _LAST_SECTOR and len(places) < len(file) // size:
        *listed, more = _numbers(sectors[more * size :][:size])
        places += listed
    table = _numbers(b"".join(sectors[place * size :][:size] for place in places))
    listing = _chain(sectors, size, table, directory)
    entries = list(_ENTRY.iter_unpack(listing[: len(listing) - len(listing) % _ENTRY.size]))
    found = {
        name[: max(length - 2, 0)].decode("utf-16-le", "replace").lower(): (start, held)
        for name, length, start, held in reversed(entries)
    }
    start, held = next((found[name] for name in names if name in found), (0, 0))
    if held >= cutoff:
        return _chain(sectors, size, table, start)[:held]
    small = memoryview(_chain(sectors, size, table, entries[0][2]))
    links = _numbers(_chain(sectors, size, table, small_table))
    return _chain(small, _SMALL_SECTOR, links, start)[:held]


def _chain(sectors: memoryview, size: int, table: Sequence[int], place: int) -> bytes:
    places: list[int] = []
    while place < len(table):
        if len(places) * size > len(sectors):
            raise ValueError("it is cut short or damaged")
        places.append(place)
        place = table[place]
    return b"".join(sectors[place * size :][:size] for place in places)


def _numbers(data: bytes | memoryview) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
