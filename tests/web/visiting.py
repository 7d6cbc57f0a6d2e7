"""Read pages and send their forms as a browser would, without one."""

import re
from html.parser import HTMLParser
from urllib.parse import quote, urlencode, urljoin
from xml.etree.ElementTree import TreeBuilder

from werkzeug.datastructures import MultiDict

PASSWORD = "correct horse battery"
STUDY = "東部 2.0+"  # every test runs in a study whose name an address must quote
HOME = f"/studies/{quote(STUDY)}"

_VOID = {"input", "img", "meta", "link", "br"}


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, {name: value or "" for name, value in attributes})
        if tag in _VOID:
            self.tree.end(tag)

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag, f"</{tag}> closes something else"

    def handle_data(self, data):
        self.tree.data(data)


def words(element):
    return " ".join("".join(element.itertext()).split())


class Page:
    def __init__(self, visitor, response):
        self.visitor, self.response = visitor, response
        self.status, self.path = response.status_code, response.request.path
        if response.mimetype == "text/html":
            parser = _Parser()
            parser.feed(response.text)
            self.root = parser.tree.close()

    @property
    def text(self):
        return words(self.root.find(".//main"))

    def all(self, path):
        return self.root.findall(f".//{path}")

    def said(self, kind):
        """The text of each `notice`, `refusal` or `caution`."""
        return " ".join(words(each) for each in self.all(f"*[@class='{kind}']"))

    def rows(self, label):
        (table,) = self.all(f"*[@aria-label='{label}']/table")
        return [[words(cell) for cell in row] for row in table.findall("tbody/tr")]

    def follow(self, text):
        link = next(link for link in self.all("a") if words(link) == text)
        return self.visitor.get(urljoin(self.path, link.get("href")))

    def form(self, button):
        for form in self.all("form"):
            if found := [each for each in form.iter("button") if words(each) == button]:
                return Form(self, form, found[0])
        raise AssertionError(f"There is no button {button!r} in: {self.text}")

    def press(self, button, typed=None, **more):
        return self.form(button).send({**(typed or {}), **more})


class Form:
    def __init__(self, page, form, button):
        self.visitor, self.posts = page.visitor, form.get("method") == "post"
        self.action = button.get("formaction") or form.get("action") or page.path
        self.names = {each.get("name") for each in form.iter()}
        self.values = MultiDict(filter(None, map(_sent, form.iter())))
        if button.get("name"):
            self.values[button.get("name")] = button.get("value")

    def send(self, typed):
        assert typed.keys() <= self.names, f"The form has no {typed.keys() - self.names}"
        values = self.values.copy()
        for name, value in typed.items():
            values.setlist(name, value if isinstance(value, list) else [value])
        if not self.posts:
            return self.visitor.get(f"{self.action}?{urlencode(list(values.items(multi=True)))}")
        crlf = [
            (name, re.sub(r"\r\n|\r|\n", "\r\n", value) if isinstance(value, str) else value)
            for name, value in values.items(multi=True)
        ]
        return self.visitor.post(self.action, MultiDict(crlf))


def _sent(control):
    name, kind, value = control.get("name"), control.get("type"), control.get("value", "")
    if control.tag == "textarea":
        return name, control.text or ""
    if control.tag == "select":
        chosen = [option for option in control if "selected" in option.attrib] or list(control)
        return name, chosen[0].get("value")
    if control.tag != "input" or not name or kind == "file":
        return None
    if kind in ("checkbox", "radio"):
        return (name, value) if "checked" in control.attrib else None
    return name, value if kind == "hidden" else re.sub("[\r\n]", "", value)


class Visitor:
    """One browser, with its cookies."""

    def __init__(self, app):
        self.client = app.test_client()

    def get(self, path, **options):
        return Page(self, self.client.get(path, follow_redirects=True, **options))

    def post(self, path, data, **options):
        return Page(self, self.client.post(path, data=data, follow_redirects=True, **options))

    def log_in(self, name, password=PASSWORD):
        return self.get("/login").press("Log in", name=name, password=password)

    def find(self, respondent_id):
        return self.get(f"{HOME}/records").press("Find", id=respondent_id)

    def key(self, respondent_id, *, second=False, **given):
        page = self.get(f"{HOME}/{'second-entry' if second else 'entry'}")
        return page.press("Save and next", answers(respondent_id=respondent_id, **given))


def answers(**given):
    return {f"answer.{name}": str(text) for name, text in given.items()}
