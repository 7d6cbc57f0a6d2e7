"""The twelve public releases, as CDC's codebooks describe them."""

from typing import NamedTuple


class Release(NamedTuple):
    name: str
    code: int
    """SDDSRVYR."""
    file_pattern: str
    """How its files are named, given a component such as DEMO."""
    years: float = 2
    """The length of its fieldwork, by which weights are shared out in pooling."""
    contains: str | None = None
    """A release whose women are in this one too, under other numbers."""

    @property
    def start(self) -> int:
        return int(self.name[:4])


RELEASES = {
    release.name: release
    for release in (
        Release("1999-2000", 1, "{}"),
        Release("2001-2002", 2, "{}_B"),
        Release("2003-2004", 3, "{}_C"),
        Release("2005-2006", 4, "{}_D"),
        Release("2007-2008", 5, "{}_E"),
        Release("2009-2010", 6, "{}_F"),
        Release("2011-2012", 7, "{}_G"),
        Release("2013-2014", 8, "{}_H"),
        Release("2015-2016", 9, "{}_I"),
        Release("2017-2018", 10, "{}_J"),
        Release("2017-2020", 66, "P_{}", years=3.2, contains="2017-2018"),
        Release("2021-2023", 12, "{}_L"),
    )
}

STOPPED_MONTHS = 12
"""Every release asks about a year without a period."""

# These two were weighted to different censuses, so together they use WTMEC4YR, which the preset
# stores as this variable.
FOUR_YEAR_RELEASES = ("1999-2000", "2001-2002")
FOUR_YEAR_WEIGHT = "four_year_weight"
