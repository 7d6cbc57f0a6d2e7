"""Read the questions and rules from an XForm that pyxform has written."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from reprodb.questionnaire.expressions.rule import Operation, Rule
from reprodb.questionnaire.languages import Parts, Text
from reprodb.questionnaire.naming import name_variables
from reprodb.questionnaire.questions import Choice, Entry, Offer, Question, Questionnaire

_TRANSLATED = re.compile(r"jr:itext\('(.*)'\)", re.S)
_LIST = re.compile(r"(?:randomize\()?instance\('([^']*)'\)/root/item(\[)?")
_INPUTS = {"string": "text", "int": "integer"} | {
    name: name for name in ("decimal", "date", "time", "dateTime")
}
_SELECTS = {"select1": "select_one", "select": "select_multiple"}
_CONSTANTS = {"true()": Rule("true()", Operation("true")), "false()": None}
_NOTHING = Element("nothing")


@lru_cache(maxsize=16)
def read_xform(xform: str) -> Questionnaire:
    """The result is shared, so must not be altered. No rule is parsed until it is needed."""
    questionnaire = _Reader(fromstring(xform)).questionnaire()
    name_variables(questionnaire)
    return questionnaire


class _Reader:
    def __init__(self, html: Element) -> None:
        for element in html.iter():
            element.tag = element.tag.rpartition("}")[2]
            element.attrib = {name.rpartition("}")[2]: v for name, v in element.attrib.items()}
        self.title = html.findtext("head/title", "")
        (self.data,), *lists = html.findall("head/model/instance")
        self.lists = {each.attrib["id"]: _entry(each) for each in lists if len(each)}
        self.lists["__last-saved"] = Entry()  # as on a tablet that has saved no form
        self.binds = {bind.get("nodeset"): bind for bind in html.findall("head/model/bind")}

        translations = html.findall("head/model/itext/translation")
        translations.sort(key=lambda translation: "default" not in translation.attrib)
        self.languages = tuple(translation.attrib["lang"] for translation in translations)
        texts: dict[str, dict[str, Parts]] = defaultdict(dict)
        for language, translation in zip(self.languages, translations, strict=True):
            for text in translation:
                for value in text:
                    if "form" not in value.attrib and (parts := _parts(value)) not in ((), ("-",)):
                        texts[text.attrib["id"]][language] = parts
        self.texts = {name: Text(parts) for name, parts in texts.items()}

        shown = [each for each in html.iterfind("body//*") if each.tag != "setvalue"]
        self.controls = {each.get("ref"): each for each in shown if each.tag != "setgeopoint"}
        self.repeats = {each.get("nodeset"): each for each in shown if each.tag == "repeat"}
        self.settings: dict[str, list[tuple[str | None, str]]] = defaultdict(list)
        for parent in html.iter():
            for action in parent.findall("setvalue"):
                trigger = parent.get("ref") if "changed" in action.attrib["event"] else None
                self.settings[action.attrib["ref"].strip()].append(
                    (trigger, action.get("value") or "''")
                )

    def questionnaire(self) -> Questionnaire:
        return Questionnaire(
            self.title,
            tuple(self._questions(self.data, f"/{self.data.tag}", ())),
            self.data.get("id", ""),
            self.data.get("version", ""),
            () if self.languages == ("default",) else self.languages,
            self.data.tag,
            self.lists,
            self.texts,
        )

    def _questions(self, group: Element, at: str, repeats: tuple[str, ...]) -> Iterator[Question]:
        """A repeat is in the instance twice: as a template, and as its first row."""
        for name, element in {child.tag: child for child in group}.items():
            if (name, group) == ("meta", self.data):
                continue
            question = self._question(element, f"{at}/{name}")
            question.repeats = repeats
            within = (*repeats, name) if question.type == "repeat" else repeats
            question.children = tuple(self._questions(element, question.path, within))
            yield question

    def _question(self, element: Element, path: str) -> Question:
        bind, control = self.binds.get(path, _NOTHING), self.controls.get(path, _NOTHING)
        question = Question(
            element.tag,
            path,
            "group",
            shown=control is not _NOTHING,
            label=self._text(control.find("label")),
            hint=self._text(control.find("hint")),
            appearance=control.get("appearance", ""),
            relevant=Rule(bind.attrib["relevant"]) if bind.get("relevant") else None,
            required=_condition(bind.get("required")),
            required_message=self._message(bind.get("requiredMsg", "")),
            constraint=Rule(bind.attrib["constraint"]) if bind.get("constraint") else None,
            constraint_message=self._message(bind.get("constraintMsg", "")),
            calculation=Rule(bind.attrib["calculate"]) if bind.get("calculate") else None,
            read_only=_condition(bind.get("readonly")),
            whole=bind.get("type") == "int",
        )
        self._start(question, (element.text or "").strip())
        if path in self.repeats:
            question.type = "repeat"
            question.repeat_count = _condition(self.repeats[path].get("count"))
        elif not len(element) and control.tag != "group":
            question.type = _type(question, bind, control)
        if control.tag in _SELECTS and not self._choices(question, control):
            question.type = "other"
        elif control.tag == "range":
            _within_range(question, control)
        elif control.tag == "trigger":
            question.choices = (Choice("OK", Text.of("OK")),)
        return question

    def _start(self, question: Question, fixed: str) -> None:
        """Its default. What a `trigger` sets follows that question once it has an answer."""
        question.default = Rule(fixed, fixed) if fixed else None
        for trigger, value in self.settings.get(question.path, ()):
            if trigger is None:
                question.default = Rule(value)
                continue
            earlier = question.default if question.shown else question.calculation
            otherwise = earlier.text if earlier and earlier.parsed is None else "''"
            rule = Rule(f"if( {trigger}  != '', {value}, {otherwise})")
            setattr(question, "default" if question.shown else "calculation", rule)

    def _choices(self, question: Question, control: Element) -> bool:
        """False if they are in another file."""
        itemset = control.find("itemset")
        if itemset is None:
            return False
        nodes = itemset.attrib["nodeset"]
        name, label = (itemset.findall(part)[0].attrib["ref"] for part in ("value", "label"))
        listed = _LIST.match(nodes)
        if listed and listed[1] not in self.lists:
            return False
        if listed:
            question.choices = tuple(
                Choice(_cell(item, name), self._label(item))
                for item in self.lists[listed[1]].named("root")[0].named("item")
            )
        if not listed or listed[2]:
            question.offer = Offer(Rule(nodes), Rule(name), Rule(label))
        return True

    def _label(self, item: Entry) -> Text:
        return self.texts.get(_cell(item, "itextId")) or Text.of(_cell(item, "label"))

    def _text(self, element: Element | None) -> Text:
        if element is None:
            return Text()
        if "ref" in element.attrib:
            return self._message(element.attrib["ref"])
        return Text({"": parts} if (parts := _parts(element)) else {})

    def _message(self, message: str) -> Text:
        translated = _TRANSLATED.fullmatch(message)
        return self.texts.get(translated[1], Text()) if translated else Text.of(message)


def _type(question: Question, bind: Element, control: Element) -> str:
    declared = _INPUTS.get(bind.get("type", "string"), "other")
    if preload := bind.get("preload"):
        return bind.attrib["preloadParams"] if preload in ("timestamp", "date") else "metadata"
    if control is _NOTHING:
        untyped = "calculate" if question.calculation else "hidden"
        return untyped if declared == "text" else declared
    if control.tag != "input":
        return (_SELECTS | {"range": "range", "trigger": "acknowledge"}).get(control.tag, "other")
    fixed = question.read_only is _CONSTANTS["true()"]
    if declared == "text" and fixed and not (question.calculation or question.default):
        return "note"
    return "other" if "query" in control.attrib else declared


def _within_range(question: Question, control: Element) -> None:
    """A slider cannot leave its range, but keys can."""
    low, high = sorted((control.get("start", "1"), control.get("end", "10")), key=float)
    own = f" and ({question.constraint.text})" if question.constraint else ""
    question.constraint = Rule(f". >= {low} and . <= {high}{own}")


def _condition(text: str | None) -> Rule | None:
    return _CONSTANTS.get(text, Rule(text)) if text else None


def _parts(element: Element) -> Parts:
    parts: list[str | Rule | None] = [element.text]
    for output in element:
        parts += [Rule(output.get("value", "''")), output.tail]
    return tuple(filter(None, parts))


def _entry(element: Element, parent: Entry | None = None, position: int = 1) -> Entry:
    entry = Entry(element.text or "", parent, position)
    for child in element:
        alike = entry.children.setdefault(child.tag, [])
        alike.append(_entry(child, entry, len(alike) + 1))
    return entry


def _cell(item: Entry, column: str) -> str:
    return next((cell.value for cell in item.named(column)), "")
