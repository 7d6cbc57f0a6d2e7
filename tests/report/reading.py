"""Read a report back as a reader would see it."""

import base64
from collections import defaultdict
from html.parser import HTMLParser
from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def svg_texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter(f"{SVG}text")]


class Page(HTMLParser):
    """Its `text` by section, `tables` as rows of cells, `figures` as SVG, and all its `tags`."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.text, self.tables, self.figures, self.tags = defaultdict(str), {}, {}, []
        self._section = self._name = self._cells = None
        self.feed(self.source)
        self.text = {name: " ".join(text.split()) for name, text in self.text.items()}

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append((tag, attributes))
        kind, _, name = attributes.get("id", "").partition("-")
        if tag in ("header", "section"):
            self._section = attributes.get("id", tag)
        elif kind in ("table", "figure"):
            self._name = name
        elif tag == "img":
            self.figures[self._name] = base64.b64decode(attributes["src"].partition(",")[2])
        elif tag == "tr":
            self._cells = []
            self.tables.setdefault(self._name, []).append(self._cells)
        elif tag in ("th", "td"):
            self._cells.append("")

    def handle_endtag(self, tag):
        if tag == "tr":
            self._cells[:] = [" ".join(cell.split()) for cell in self._cells]
            self._cells = None

    def handle_data(self, data):
        self.text[self._section] += data
        if self._cells:
            self._cells[-1] += data

    def row(self, table, first):
        """The row that begins with this cell, by heading."""
        headings, *rows = self.tables[table]
        (found,) = (row for row in rows if row[0] == first)
        return dict(zip(headings, found, strict=True))
