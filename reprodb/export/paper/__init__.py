"""A blank form for an interviewer to carry, as one HTML file that loads and runs nothing."""

import re
from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from reprodb.export.paper.blocks import Layout
from reprodb.questionnaire.calendars import GREGORIAN, named
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.languages import is_right_to_left
from reprodb.questionnaire.paraphrase import fenced

_COUNTERS = {"{number}": "counter(page)", "{total}": "counter(pages)"}


def blank_form(
    form: Form,
    *,
    study: str,
    version: str,
    language: str | None = None,
    phrases: Mapping[str, str] | None = None,
) -> str:
    """`version` is printed on every page. `phrases` take the place of its own English ones."""
    questionnaire = form.questionnaire
    language = questionnaire.language(language)
    layout = Layout(
        form,
        language,
        phrases or {},
        "" if form.calendar == GREGORIAN else named(form.calendar).title,
    )
    say, tag = layout.words.say, re.search(r"\(([A-Za-z-]+)\)$", language)
    edition = " \N{MIDDLE DOT} ".join(
        map(fenced, filter(None, (study, say("version", number=version), language)))
    )
    counted = re.split(r"(\{number\}|\{total\})", say("page"))
    return (
        _templates()
        .get_template("paper.html")
        .render(
            title=questionnaire.title,
            edition=edition,
            tag=tag[1] if tag else "",
            right_to_left=is_right_to_left(language),
            page_number=Markup(
                " ".join(_COUNTERS.get(part) or _css_text(part) for part in counted)
            ),
            layout=layout,
            say=say,
        )
    )


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["css_text"] = _css_text
    return environment


def _css_text(text: str) -> Markup:
    """A CSS string, with all but letters and digits escaped."""
    return Markup('"{}"'.format(re.sub(r"[^A-Za-z0-9]", lambda c: f"\\{ord(c[0]):06x}", text)))
