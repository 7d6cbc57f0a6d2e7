"""Where an interviewer goes after each answer, worked out from the rules on when to ask.

A jump is given only where all that it passes over is certain not to be asked. Each question is
printed with its own condition too, so what no jump can say is still on the page.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from string import ascii_uppercase
from typing import NamedTuple

from reprodb.questionnaire import conditions
from reprodb.questionnaire.conditions import HAS, LACKS, Comparison, Known
from reprodb.questionnaire.expressions.rule import Path, Rule, Tree, branches
from reprodb.questionnaire.questions import Question, Questionnaire

END, END_OF_BLOCK = "the_end", "end_of_block"
Stop = Question | str
"""What a jump leads to."""


class Jump(NamedTuple):
    when: Sequence[Comparison]
    """All of these hold."""
    to: Stop


class Route:
    def __init__(self, questionnaire: Questionnaire) -> None:
        self.order = list(questionnaire)
        self._places = {question: place for place, question in enumerate(self.order)}
        self._parents = {child: each for each in self.order for child in each.children}
        counts = Counter(question.name for question in self.order)
        self.named = {each.name: each for each in self.order if counts[each.name] == 1}
        self._tested: dict[str, list[Comparison]] = {}
        for rule in (rule for q in self.order for rule in (q.relevant, q.calculation) if rule):
            for found in conditions.comparisons(rule.tree):
                self._tested.setdefault(found.name, []).append(found)
        self.boxes = self._boxes()
        """Each calculation that the interviewer needs, with what needs it."""
        sections = (
            q for q in self.order if is_group(q) and (q.label or q.relevant or q.type == "repeat")
        )
        self.marks = {q: str(n) for n, q in enumerate((q for q in self.order if q.asked), 1)}
        self.marks |= {q: _letters(n) for n, q in enumerate(sections)}
        boxes = (q for q in self.order if q in self.boxes)
        self.marks |= {q: _letters(n).lower() for n, q in enumerate(boxes)}

    def after(self, question: Question, answer: Known | None = None) -> Stop | None:
        """Where to go, given this much of her answer. None if it is simply to what comes next."""
        known = {**self._implied(question), **(answer or {})}
        repeat = next((each for each in self._around(question) if each.type == "repeat"), None)
        at, last = self._places[question] + 1, self._beyond(repeat) if repeat else len(self.order)
        stop: Stop = END_OF_BLOCK if repeat else END
        skipped: list[Question] = []
        passed: list[Question] = []
        while at < last:
            other = self.order[at]
            asked = conditions.verdict(other.relevant.tree, known) if other.relevant else True
            if asked is False:
                skipped += other
                known |= {each.name: "" for each in other if each.name in self.named}
                at = self._beyond(other)
                continue
            if _is_read(other) or other.type == "repeat" or (is_group(other) and asked is None):
                stop = other
                break
            worked = conditions.result(other.calculation.tree, known) if other.calculation else None
            if asked and worked is not None and other.name in self.named:
                known[other.name] = worked
            passed += [other] if other in self.boxes else []
            at += 1
        for box in reversed(passed):
            if self._is_needed(box, set(skipped)):
                stop = box
        before = self._places[stop] if isinstance(stop, Question) else last
        return stop if any(_is_read(q) and self._places[q] < before for q in skipped) else None

    def by_choice(self, question: Question) -> dict[str, Stop | None]:
        """Of a question with one answer."""
        if question.name not in self._tested or question.name not in self.named:
            return dict.fromkeys(question.codes, self.after(question))
        return {code: self.after(question, {question.name: code}) for code in question.codes}

    def jumps(self, question: Question, lowest: float | None = None) -> list[Jump]:
        """Of a number or a multiple choice, where some answers lead further than others."""
        name, usual = question.name, self.after(question)
        tested = self._tested.get(name, []) if name in self.named else []
        if question.type == "select_multiple":
            codes = dict.fromkeys(each.code for each in tested if each.sign in (HAS, LACKS))
            stops = {code: self.after(question, {f"{name}/{code}": ""}) for code in codes}
            return [
                Jump([Comparison(name, LACKS, c)], to)
                for c, to in stops.items()
                if to and to != usual
            ]
        cuts = sorted({each.value for each in tested if isinstance(each.value, float)})
        stretches = [
            s
            for s in _stretches(cuts, question.type == "integer")
            if lowest is None or s.top >= lowest
        ]
        found = []
        for to, run in groupby(
            stretches, lambda s: self.after(question, {name: conditions.figure(s.sample)})
        ):
            if to and to != usual:
                alike = list(run)
                found.append(Jump(_between(name, alike[0], alike[-1], lowest), to))
        return found

    def _implied(self, question: Question) -> dict[str, str]:
        """The answers without which she would not have come to it."""
        known: dict[str, str] = {}
        waiting = [question]
        for answered in waiting:
            for each in (answered, *self._around(answered)):
                found = conditions.implied(each.relevant.tree) if each.relevant else {}
                for name in found.keys() & self.named.keys() - known.keys():
                    known[name] = found[name]
                    waiting += [self.named[name]] if found[name] else []
        return known

    def _is_needed(self, box: Question, skipped: set[Question]) -> bool:
        users = self.boxes[box] - skipped
        return any(u not in self.boxes or self._is_needed(u, skipped | {box}) for u in users)

    def _boxes(self) -> dict[Question, set[Question]]:
        boxes: dict[Question, set[Question]] = {}
        waiting = [q for q in self.order if _is_read(q) or is_group(q)]
        for user in waiting:
            texts = (*user.label.parts.values(), *user.hint.parts.values())
            rules = (
                user.relevant,
                user.calculation,
                user.repeat_count,
                *(p for t in texts for p in t),
            )
            for rule in rules:
                for name in _names(rule.tree) if isinstance(rule, Rule) else ():
                    used = self.named.get(name)
                    if used and used.calculation and used is not user:
                        waiting += [] if used in boxes else [used]
                        boxes.setdefault(used, set()).add(user)
        return boxes

    def _around(self, question: Question) -> Iterator[Question]:
        while parent := self._parents.get(question):
            yield (question := parent)

    def _beyond(self, question: Question) -> int:
        return self._places[question] + sum(1 for _ in question)


class _Stretch(NamedTuple):
    """Numbers that every rule treats alike."""

    sample: float
    bottom: float
    top: float
    closed: bool
    """Whether its ends are in it."""


def is_group(question: Question) -> bool:
    return question.type in ("group", "repeat")


def _is_read(question: Question) -> bool:
    return question.asked or (question.type == "note" and question.shown)


def _stretches(cuts: list[float], whole: bool) -> Iterator[_Stretch]:
    whole, far = whole and all(cut.is_integer() for cut in cuts), float("inf")
    for low, high in pairwise([-far, *cuts, far]) if cuts else ():
        sample = high - 1 if low == -far else low + 1 if whole or high == far else (low + high) / 2
        if not whole:
            yield _Stretch(sample, low, high, False)
        elif high - low > 1:
            yield _Stretch(sample, low + 1, high - 1, True)
        if high != far:
            yield _Stretch(high, high, high, True)


def _between(name: str, first: _Stretch, last: _Stretch, lowest: float | None) -> list[Comparison]:
    if last.closed and last.top in (first.bottom, lowest):
        return [Comparison(name, "=", last.top)]
    ends = (
        Comparison(name, ">=" if first.closed else ">", first.bottom),
        Comparison(name, "<=" if last.closed else "<", last.top),
    )
    return [end for end in ends if abs(float(end.value)) != float("inf")] or [
        Comparison(name, "!=", "")
    ]


def _names(tree: Tree) -> Iterator[str]:
    if isinstance(tree, Path):
        yield tree.steps[-1].name
    for branch in branches(tree):
        yield from _names(branch)


def _letters(place: int) -> str:
    """A to Z, then AA."""
    before, letter = divmod(place, len(ascii_uppercase))
    return (_letters(before - 1) if before else "") + ascii_uppercase[letter]
