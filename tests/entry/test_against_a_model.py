"""Any sequence of entry, edit, import, void and reconcile leaves what plain dicts give."""

import copy
import csv
import itertools

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from reprodb import managing
from reprodb.custody.verifying import verify
from reprodb.entry import double_entry, keying, viewing
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.store import changes, records, studies
from reprodb.store.database import connect

IDS = st.sampled_from(["1", "01", "a", "b", "c"])
FIELDS = {
    "age": ["30", "50", "80+"],
    "periods_stopped": ["", "yes", "no", "refused"],
    "age_stopped": ["", "45", "<=19", "dont_know"],
    "weight_kg": ["", "61", "61.25", "not_asked"],
    "last_period_date": ["", "1961-02-28"],
    "school": ["", "8", "12+", "refused"],
    "remark": ["", 'a, "b"', "月経", "refused"],
}
ANSWERS = {name: st.sampled_from(texts) for name, texts in FIELDS.items()}
FORMS = st.fixed_dictionaries(ANSWERS)


def filled(answers):
    return {name: text for name, text in answers.items() if text}


class Machine(RuleBasedStateMachine):
    def __init__(self, db, folder, study):
        super().__init__()
        self.db, self.file, self.study = db, folder / "women.csv", {"study": study}
        managing.create_study(db, study)
        managing.add_variable(db, study, "school", "integer")
        managing.add_variable(db, study, "remark", "text")
        self.women, self.first, self.pending, self.states = {}, {}, {}, {}

    def attempt(self, allowed, function, *arguments, db=None, **options):
        if allowed:
            function(db or self.db, *arguments, **self.study, **options)
        else:
            with pytest.raises(ReprodbError):
                function(db or self.db, *arguments, **self.study, **options)
        return allowed

    def remember(self):
        with self.db.read() as connection:
            change = changes.head(connection)[0]
        state = {name: filled(answers) for name, answers in self.women.items()}
        assert self.states.setdefault(change, copy.deepcopy(state)) == state
        for name, answers in state.items():
            self.first.setdefault(name, answers)

    def is_live(self, name):
        return name in self.women and not self.women[name].get("voided")

    def some_id(self, data):
        return data.draw(st.sampled_from(sorted(self.women)))

    @rule(name=IDS, form=FORMS)
    def enter(self, name, form):
        if self.attempt(name not in self.women, keying.enter, form | {"respondent_id": name}):
            self.women[name] = dict(form)
        self.remember()

    @precondition(lambda self: self.women)
    @rule(data=st.data(), answers=st.fixed_dictionaries({}, optional=ANSWERS).filter(bool))
    def edit(self, data, answers):
        name = self.some_id(data)
        if self.attempt(self.is_live(name), keying.edit, name, answers, reason="r"):
            self.women[name] |= answers
        self.remember()

    @rule(forms=st.dictionaries(IDS, FORMS, min_size=1), update=st.booleans(), blanks=st.booleans())
    def import_(self, forms, update, blanks):
        with self.file.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["respondent_id", *FIELDS])
            writer.writerows([name, *map(form.get, FIELDS)] for name, form in forms.items())
        blanks = blanks and update
        after = {
            name: self.women.get(name, {}) | (form if blanks else filled(form))
            for name, form in forms.items()
        }
        differing = [
            n for n in after if n in self.women and filled(after[n]) != filled(self.women[n])
        ]
        allowed = not differing or (update and all(map(self.is_live, differing)))
        options = {"update": update, "reason": "r", "blank_overwrites": blanks}
        if self.attempt(allowed, import_files, self.file, **options):
            self.women |= after
        self.remember()

    @precondition(lambda self: self.women)
    @rule(data=st.data())
    def void_or_restore(self, data):
        name = self.some_id(data)
        live = self.is_live(name)
        self.attempt(False, keying.unvoid if live else keying.void, name, reason="r")
        self.attempt(True, keying.void if live else keying.unvoid, name, reason="r")
        self.women[name]["voided"] = "yes" if live else ""
        self.remember()

    @precondition(lambda self: self.women)
    @rule(data=st.data(), form=FORMS)
    def key_again(self, data, form):
        name, other = self.some_id(data), self.db.acting(source="form", user="other")
        allowed = self.is_live(name) and name not in self.pending
        if self.attempt(
            allowed, double_entry.enter_second, form | {"respondent_id": name}, db=other
        ):
            self.pending[name] = [f for f in FIELDS if form[f] != self.first[name].get(f, "")]
        self.remember()

    @precondition(lambda self: any(self.pending.values()))
    @rule(data=st.data())
    def reconcile(self, data):
        name = data.draw(st.sampled_from([name for name, left in self.pending.items() if left]))
        field = data.draw(st.sampled_from(self.pending[name]))
        answers = {field: data.draw(ANSWERS[field])}
        if self.attempt(self.is_live(name), double_entry.reconcile, name, answers, reason="r"):
            self.women[name] |= answers
            self.pending[name].remove(field)
        self.remember()

    def teardown(self):
        histories = {name: viewing.history(self.db, name, **self.study) for name in self.women}
        for change, expected in self.states.items():
            assert self.rebuilt(change) == expected
            replayed = {
                name: {
                    row["field"]: row["new_answer"] for row in rows if row["change_id"] <= change
                }
                for name, rows in histories.items()
            }
            assert {
                answers.pop("respondent_id"): filled(answers)
                for answers in replayed.values()
                if answers
            } == expected
        left = [
            (d["respondent_id"], d["field"])
            for d in double_entry.list_differences(self.db, **self.study)
        ]
        assert sorted(left) == sorted(
            (name, field)
            for name, fields in self.pending.items()
            for field in fields
            if self.is_live(name)
        )

    def rebuilt(self, change):
        with self.db.read() as connection:
            study = studies.get(connection, self.study["study"])
            return {
                stored.answers.values["respondent_id"][index]: filled(
                    {name: str(stored.answers.answer(name, index)) for name in FIELDS}
                    | {"voided": "yes" * voided}
                )
                for stored in records.read_all(connection, study, as_of=change)
                for index, voided in enumerate(stored.voided)
            }


def test_the_state_as_of_every_change_equals_the_models(target, tmp_path):
    names = (f"s{number}" for number in itertools.count())
    with connect(target) as db:
        run_state_machine_as_test(
            lambda: Machine(db, tmp_path, next(names)),
            settings=settings(max_examples=12, stateful_step_count=25),
        )
        assert verify(db).ok
        actions = {row["action"] for row in viewing.log(db, limit=10_000)}
    assert actions >= {"enter", "edit", "import", "void", "unvoid", "second_entry", "reconcile"}
