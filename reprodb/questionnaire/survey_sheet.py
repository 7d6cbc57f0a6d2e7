"""What only the workbook can say of a form: its rows' numbers, and the marks on its questions."""

import re
from collections.abc import Iterator

from reprodb.questionnaire.faults import Fault
from reprodb.questionnaire.limits import DEEPEST_GROUP, LONGEST_RULE, MOST_QUESTIONS
from reprodb.questionnaire.parsing import LONGEST_LABEL, spelling
from reprodb.questionnaire.xlsform import Definition, Row

SURVEY, CHOICES, SETTINGS = "survey", "choices", "settings"
_LONGEST_GAP = 60  # pyxform takes so many blank rows for the end of a sheet
YES, _NO = ("yes", "true", "true()", "y", "1"), ("", "no", "false", "false()", "n", "0")
_EDGE = re.compile(r"(begin|end)[ _](group|repeat|l?oop|lgroup)\b")
_SELECT = re.compile(r"(?:select[ _]\w+|rank) (\S+)")


def cell(row: Row, *columns: str) -> str:
    """Whatever the case and spacing of its heading."""
    return next((text for name, text in row.items() if _heading(name) in columns), "")


class SurveySheet:
    def __init__(self, definition: Definition) -> None:
        self.survey, self.choices = definition.survey, definition.choices
        self.settings = definition.settings
        self._rows: dict[str, int] = {}
        self._depths: dict[int, int] = {}
        groups: list[str] = []
        for number, row in enumerate(self.survey, 2):
            edge, name = _EDGE.match(cell(row, "type").lower()), cell(row, "name", "value")
            if edge and edge[1] == "end":
                del groups[-1:]
                continue
            self._rows.setdefault("/".join([*groups[:DEEPEST_GROUP], name]), number)
            if edge:
                groups.append(name)
                self._depths[number] = len(groups)

    def row_of(self, path: str) -> int | None:
        """A question that pyxform adds is on the row that it comes from."""
        place = path.split("/", 2)[-1]
        source = re.sub(r"(_count|_other| \(common\))$", "", place)
        return self._rows.get(place) or self._rows.get(source)

    def row_about(self, message: str) -> int | None:
        """The row that a message of pyxform's quotes from, where it gives no number."""
        for quoted in re.findall(r"\$\{[^}]*\}|(?<=['\"])[^'\"\s]+(?=['\"])", message):
            for number, row in enumerate(self.survey, 2):
                if any(
                    quoted in text if "$" in quoted else quoted == text for text in row.values()
                ):
                    return number
        return None

    def is_identifier(self, path: str) -> bool:
        number = self.row_of(path)
        return bool(number and cell(self.survey[number - 2], "identifier").lower() in YES)

    def excesses(self) -> Iterator[Fault]:
        """These are not worth converting."""
        if not any(self.survey):
            yield Fault(SURVEY, None, "there are no questions. An XLSForm has them on this sheet.")
        if sum(map(bool, self.survey)) > MOST_QUESTIONS:
            yield Fault(SURVEY, None, f"a form may have {MOST_QUESTIONS:,} rows, no more.")
        for number, depth in self._depths.items():
            if depth == DEEPEST_GROUP + 1:
                yield Fault(SURVEY, number, f"groups may be nested {DEEPEST_GROUP} deep, no more.")
        for number, row in enumerate(self.survey, 2):
            if any(len(text) > LONGEST_RULE for text in row.values()):
                yield Fault(
                    SURVEY, number, f"a cell may have {LONGEST_RULE:,} characters, no more."
                )

    def faults(self) -> Iterator[Fault]:
        """Those that pyxform would let through."""
        if cell(self.settings, "public_key"):
            yield Fault(SETTINGS, 2, "the form is encrypted. Take out its public_key.")
        for sheet, rows in ((SURVEY, self.survey), (CHOICES, self.choices)):
            filled = [number for number, row in enumerate(rows, 2) if row]
            for last, number in zip([1, *filled], filled, strict=False):
                if number - last > _LONGEST_GAP:
                    yield Fault(sheet, number, "so many blank rows come before it that it is lost.")
        for number, row in enumerate(self.survey, 2):
            mark = cell(row, "identifier").lower()
            if mark not in (*YES, *_NO):
                yield Fault(SURVEY, number, "its identifier must be yes, or blank.")
            elif mark in YES and number in self._depths:
                yield Fault(SURVEY, number, "mark each question as an identifier, not the group.")
        yield from self._faults_of_choices()

    def _faults_of_choices(self) -> Iterator[Fault]:
        used = {found[1] for row in self.survey if (found := _SELECT.match(cell(row, "type")))}
        spellings: dict[tuple[str, str], str] = {}
        for number, row in enumerate(self.choices, 2):
            listed, name = cell(row, "list_name"), cell(row, "name", "value")
            if listed not in used or not name:
                continue
            if not any(re.match("label|caption|media|image", _heading(column)) for column in row):
                yield Fault(CHOICES, number, f"a choice of {listed} has no label. Give it one.")
            if len(name) > LONGEST_LABEL:
                yield Fault(
                    CHOICES, number, f"a name may have {LONGEST_LABEL} characters, no more."
                )
            if (other := spellings.setdefault((listed, spelling(name)), name)) != name:
                yield Fault(CHOICES, number, f"a clerk could not key {name} apart from {other}.")


def _heading(column: str) -> str:
    return "_".join(column.lower().split())
