"""A study's own form in the database: versions, keying, edits, second entry and findings."""

import io
import json

import pytest

import reprodb
from reprodb import BrokenRulesError, FaultyFormError, InvalidAnswersError, ReprodbError
from reprodb.questionnaire.xform import read_xform
from reprodb.report.quality import assess
from reprodb.store import changes, forms, studies
from tests.helpers import bare_client, rows
from tests.questionnaire.making import FORMS, VILLAGE, row, workbook

CASES = json.loads((FORMS / "village-cases.json").read_text("utf-8"))["cases"]
NATURAL, OPERATED = CASES[0]["answers"], CASES[3]["answers"]
WHO = (row("text", "respondent_id"), row("integer", "age"))
S = {"study": "s"}


def load(db, *survey, **lists):
    if not reprodb.list_studies(db):
        reprodb.create_study(db, "s")
    return reprodb.load_form(db, workbook(*WHO, *survey, **lists), **S)


def enter(db, id, **answers):
    return reprodb.enter(db, {"respondent_id": id, "age": 50, **answers}, **S)


def edit(db, id, answers, **options):
    return reprodb.edit(db, id, answers, reason="The paper says so", **S, **options)


def broken(record):
    return [found for found in record.findings if found["check_name"] == "form_rule"]


def with_village(db):
    reprodb.create_study(db, "s")
    reprodb.load_form(db, VILLAGE, **S)
    return db


@pytest.fixture
def village(db):
    return with_village(db)


@pytest.fixture
def local(sqlite_db):
    return with_village(sqlite_db)


def test_the_village_cases_are_stored_or_refused_as_odk_would(village):
    with village.read() as connection:
        form = studies.get(connection, "s").form
    for case in CASES:
        if not case["accepted"]:
            with pytest.raises(BrokenRulesError) as raised:
                reprodb.enter(village, case["answers"], **S)
            first = raised.value.breaches[0]
            assert (first.key, first.rule) == (case["failed"], case["because"])
            continue
        record = reprodb.enter(village, case["answers"], **S)
        sent = {key: text for key, text in (case["submitted"] | case["calculated"]).items() if text}
        assert form.parse(record.answers) == form.parse(sent)
        assert list(record.left_out) == case["dropped"]
        assert not broken(record)
    statuses = dict(rows(village, "SELECT respondent_id, status FROM responses"))
    assert [statuses[id] for id in ("KA-001", "KA-002", "PA-004", "RU-005")] == [
        *("natural", "menstruating", "operative", "premenarche")
    ]
    assert not reprodb.verify(village).problems


def test_loading_says_what_the_form_feeds_and_cannot_support(sqlite_db):
    loaded = load(
        sqlite_db, row("select_one yn", "periods_stopped"), row("text", "Q.1"), yn="yes no"
    )
    assert loaded.feeds == ["respondent_id", "age", "periods_stopped"]
    assert loaded.supported == ["age at menopause by status quo"]
    said = "no question feeds stopped_by_operation, so operative menopause will count as natural"
    assert said in loaded.unsupported
    assert (loaded.added, loaded.renamed) == (["q_1"], {"q_1": "Q.1"})


def test_a_form_without_an_id_or_an_age_is_keyed_with_them(sqlite_db):
    reprodb.create_study(sqlite_db, "s")
    loaded = reprodb.load_form(sqlite_db, workbook(row("text", "x")), **S)
    assert [line.split()[3] for line in loaded.unsupported[:2]] == ["respondent_id,", "age,"]
    with pytest.raises(InvalidAnswersError, match="respondent_id: is required"):
        reprodb.enter(sqlite_db, {"x": "a"}, **S)
    assert enter(sqlite_db, "a", x="b").answers == {"respondent_id": "a", "x": "b", "age": "50"}


def test_an_override_needs_a_reason_and_leaves_a_finding_until_it_is_mended(village):
    answers = NATURAL | {"age_stopped": "60", "last_period_years": "3"}
    with pytest.raises(ReprodbError, match="reason for overriding"):
        reprodb.enter(village, answers, override=True, **S)
    record = reprodb.enter(village, answers, override=True, reason="As written", **S)
    (finding,) = broken(record)
    assert finding["answers"] == "last_period_years=3, age_stopped=60"
    assert "After her first period, and no more than her age." in finding["message"]
    assert record.answers["last_period_years"] == "3"

    reprodb.raise_query(village, "KA-001", check="form_rule", **S)
    reprodb.accept(village, "KA-001", "form_rule", reason="Asked again", **S)
    assert not broken(edit(village, "KA-001", {"remarks": "An edit that breaks nothing new"}))
    assert broken(edit(village, "KA-001", {"age_stopped": "49"}))
    edit(village, "KA-001", {"last_period_years": ""})
    assert not reprodb.check(village, name="form_rule", include_accepted=True, **S)


def test_an_impossible_value_cannot_be_overridden(local):
    with pytest.raises(InvalidAnswersError, match="impossible"):
        reprodb.enter(local, NATURAL | {"parity": "99"}, override=True, reason="As written", **S)
    with pytest.raises(InvalidAnswersError, match="age: is calculated"):
        reprodb.enter(local, OPERATED | {"age_stated": 250}, override=True, reason="So", **S)


def test_an_edit_moves_what_is_calculated_and_clears_what_is_skipped(local):
    reprodb.enter(local, NATURAL, **S)
    with pytest.raises(BrokenRulesError, match="begun_to_stop: is required"):
        edit(local, "KA-001", {"last_period_month": "2025-01"})
    with pytest.raises(BrokenRulesError, match="the form skips it"):
        edit(local, "KA-001", {"age_stated": "52"})
    with pytest.raises(BrokenRulesError, match=r"It gives 23\.5"):
        edit(local, "KA-001", {"bmi": "30"})
    record = edit(local, "KA-001", {"last_period_month": "2025-01", "begun_to_stop": "yes"})
    assert record.status == "menstruating"
    assert record.left_out == ("age_stopped", "stopped_by_operation")
    history = reprodb.history(local, "KA-001", **S)
    assert [line[1:4] for line in history.values if line[0] == record.version] == [
        ("last_period_month", "2021-11", "2025-01"),
        ("months_since_period", "40", "2"),
        ("periods_stopped", "yes", "no"),
        ("age_stopped", "49", None),
        ("stopped_by_operation", "no", None),
        ("begun_to_stop", None, "yes"),
    ]


def test_the_rows_of_a_repeat_have_history_and_queries_and_are_erased(village):
    first = reprodb.enter(village, OPERATED | {"height_cm": 105}, override=True, reason="So", **S)
    row_3 = dict.fromkeys(("operation_kind[3]", "operation_age[3]", "operation_words[3]"), "")
    record = edit(village, "PA-004", {"operation_age[2]": "40", **row_3})
    assert (record.answers["hysterectomy_age"], record.answers["operation_count"]) == ("40", "2")
    changed = [line[1:4] for line in reprodb.history(village, "PA-004", **S).values]
    assert ("operation_age[2]", "41", "40") in changed
    assert reprodb.show(village, "PA-004", as_of=first.version, **S).answers == first.answers
    assert rows(
        village,
        "SELECT field, number FROM variable_responses WHERE number IN (27, 40) ORDER BY field",
    ) == [("operation_age[1]", 27), ("operation_age[2]", 40)]
    assert rows(village, "SELECT operation_count FROM wide_responses_s") == [(2,)]
    reprodb.raise_query(village, "PA-004", field="operation_age[2]", note="41 or 40?", **S)
    assert reprodb.list_queries(village, **S)[0]["field"] == "operation_age[2]"

    reprodb.erase(village, "PA-004", reason="She withdrew", **S)
    with village.read() as connection:
        for table in ("own_answers", "own_answers_history", "broken_rules"):
            assert not connection.exec_driver_sql(f"SELECT 1 FROM {table}").all()
    assert not reprodb.verify(village).problems


def test_repeats_within_repeats_are_stored(db):
    opened = (row("begin repeat", name) for name in "abc")
    load(db, *opened, row("text", "t"), *[row("end repeat")] * 3)
    given = {"t[1][2][3]": "x", "t[12][1][100]": "refused"}
    assert enter(db, "a", **given).answers == {"respondent_id": "a", "age": "50", **given}
    assert [line["field"] for line in reprodb.history(db, "a", **S)][2:] == list(given)


def test_second_entry_is_on_her_version_and_compares_what_was_keyed(local):
    reprodb.enter(local, OPERATED, **S)
    load(local, row("text", "other", required="yes"))
    slips = {"operation_age[2]": "40", "symptoms": "low_mood joint_pain", "weight_kg": "62.1"}
    assert (
        reprodb.enter_second(local.acting(user="second", source="test"), OPERATED | slips, **S) == 3
    )
    differing = [line["field"] for line in reprodb.list_differences(local, **S)]
    assert differing == ["symptoms", "operation_age[2]", "weight_kg"]
    with pytest.raises(BrokenRulesError, match="From 10 to her present age"):
        reprodb.reconcile(local, "PA-004", {"operation_age[2]": "90"}, reason="Paper", **S)
    record = reprodb.reconcile(local, "PA-004", slips, reason="Paper", **S)
    assert [record.answers[name] for name in ("hysterectomy_age", "symptom_count", "bmi")] == [
        *("40", "2", "28.4")
    ]


def test_a_dropped_question_is_retired_and_can_return(db):
    smokes = row("select_one use", "smokes")
    load(db, smokes, use="never daily")
    enter(db, "a", smokes="daily")
    assert load(db).retired == ["smokes"]
    with pytest.raises(InvalidAnswersError, match="is retired"):
        enter(db, "b", smokes="never")
    enter(db, "b")
    late = {"respondent_id": "c", "age": 40, "smokes": "never"}
    assert reprodb.enter(db, late, form_version=1, **S).form_version == 1
    assert load(db, smokes, use="weekly never").added == ["smokes"]
    assert reprodb.show(db, "a", **S).answers["smokes"] == "daily"
    with pytest.raises(BrokenRulesError, match="not among the choices"):
        enter(db, "d", smokes="daily")
    listed = reprodb.form_versions(db, **S)
    assert [(line["number"], line["records"]) for line in listed] == [(1, 2), (2, 1), (3, 0)]


@pytest.mark.parametrize(
    ("old", "answer", "new", "survives"),
    [
        ("integer", "7", "decimal", True),
        ("integer", "80+", "text", False),
        ("decimal", "7", "integer", True),
        ("decimal", "7.5", "integer", False),
        ("text", "007", "integer", False),
        ("text", "refused", "date", True),
        ("text", "b", "select_one list", True),
        ("text", "c", "select_one list", False),
        ("select_one list", "a", "select_multiple list", True),
        ("select_multiple list", "a b", "select_one list", False),
    ],
)
def test_a_type_changes_only_if_its_answers_survive(sqlite_db, old, answer, new, survives):
    load(sqlite_db, row(old, "x"), list="a b")
    enter(sqlite_db, "a", x=answer)
    if survives:
        load(sqlite_db, row(new, "x"), list="a b")
    else:
        with pytest.raises(FaultyFormError, match=r"row 4: x would change .* 1 of its 1 stored"):
            load(sqlite_db, row(new, "x"), list="a b")
    assert reprodb.show(sqlite_db, "a", **S).answers["x"] == answer


def test_a_question_with_answers_cannot_move_into_a_repeat(sqlite_db):
    load(sqlite_db, row("text", "x"))
    enter(sqlite_db, "a", x="b")
    with pytest.raises(FaultyFormError, match="from text to text in a repeat"):
        load(sqlite_db, row("begin repeat", "r"), row("text", "x"), row("end repeat"))


def test_a_new_question_cannot_take_the_answers_of_its_namesake(sqlite_db):
    grouped = (row("begin group", "g"), row("text", "x"), row("end group"))
    load(sqlite_db, *grouped)
    enter(sqlite_db, "a", x="b")
    with pytest.raises(FaultyFormError, match="row 7: x would share the stored answers"):
        load(sqlite_db, *grouped, row("text", "x"))
    assert not load(sqlite_db, row("text", "x")).retired


def test_a_change_of_type_leaves_the_past_as_it_was(db):
    load(db, row("integer", "ward"))
    before = enter(db, "a", ward=7).version
    run = reprodb.table(db, "status", where="ward = 7", **S)
    load(db, row("select_one wards", "ward"), wards="7 7b")
    enter(db, "b", ward="7b")
    assert rows(db, "SELECT ward FROM wide_responses_s ORDER BY 1") == [("7",), ("7b",)]
    assert reprodb.show(db, "a", as_of=before, **S).answers["ward"] == "7"
    assert len(reprodb.history(db, "a", **S)) == 3
    assert reprodb.table(db, "status", where="ward = 7", as_of=before, **S).results == run.results
    assert reprodb.table(db, "status", where="ward = 7", **S).results == run.results
    assert not reprodb.verify(db).problems


def test_on_postgresql_a_change_of_type_keeps_grants_and_others_views(postgresql_factory):
    with reprodb.connect(target := postgresql_factory.new()) as db, bare_client(target) as client:
        load(db, row("integer", "ward"))
        client.execute("GRANT SELECT ON wide_responses_s TO PUBLIC")
        client.execute("CREATE VIEW mine AS SELECT ward FROM wide_responses_s")
        with pytest.raises(ReprodbError, match="another view stands on it"):
            load(db, row("text", "ward"))
        client.execute("DROP VIEW mine")
        assert load(db, row("text", "ward")).number == 2
        granted = "SELECT has_table_privilege('public', 'wide_responses_s', 'SELECT')"
        assert client.execute(granted).fetchone() == (True,)


def test_each_version_is_kept_as_it_came_and_has_its_own_name(sqlite_db):
    reprodb.create_study(sqlite_db, "s")
    books = [workbook(row("text", name), settings={"version": "2025"}) for name in "xy"]
    loads = [reprodb.load_form(sqlite_db, book, **S) for book in (*books, books[1])]
    assert [(each.version, each.changed) for each in loads] == [
        *(("2025", True), ("2025.2", True), ("2025.2", False))
    ]
    assert "2025.2" in loads[1].warnings[0]
    assert reprodb.load_form(sqlite_db, books[0], dry_run=True, **S).number == 3
    with pytest.raises(ReprodbError, match="now at version 2"):
        reprodb.load_form(sqlite_db, books[0], after=1, **S)
    with sqlite_db.read() as connection:
        found = studies.get(connection, "s")
        assert [forms.workbook(connection, found, number) for number in (1, None)] == books
        assert read_xform(forms.xform(connection, found)).version == "2025.2"


def test_records_of_the_1966_form_keep_it(sqlite_db):
    reprodb.create_study(sqlite_db, "s")
    reprodb.add_variable(sqlite_db, "s", "smoking", "yes_no")
    enter(sqlite_db, "a", periods_stopped="no", age_stopped=45, race="white", smoking="yes")
    assert load(sqlite_db, row("text", "x", required="yes")).retired == ["smoking"]
    record = edit(sqlite_db, "a", {"race": "black", "smoking": "no"})
    assert (record.form_version, record.answers["age_stopped"]) == (None, "45")
    assert [found["check_name"] for found in record.findings] == ["skipped_branch"]
    assert [line["number"] for line in reprodb.form_versions(sqlite_db, **S)] == [0, 1]


def test_a_variable_added_to_a_form_is_asked_last(local):
    reprodb.add_variable(local, "s", "altitude", "integer")
    assert list(reprodb.enter(local, NATURAL | {"altitude": 900}, **S).answers)[-1] == "altitude"


def test_a_finding_never_quotes_an_identifier(sqlite_db):
    phone = row("text", "phone", constraint="string-length(.) = 10")
    load(sqlite_db, phone)
    answers = {"respondent_id": "a", "age": 50, "phone": "98123"}
    assert "98123" in str(
        broken(reprodb.enter(sqlite_db, answers, override=True, reason="So", **S))
    )
    load(sqlite_db, phone | {"identifier": "yes"})
    assert "98123" not in str(reprodb.check(sqlite_db, **S))


@pytest.mark.parametrize(("template", "months"), [("menopause", 12), ("menarche", None)])
def test_a_template_has_no_american_categories(sqlite_db, template, months):
    reprodb.create_study(sqlite_db, "s", template=template)
    described = {line["field"] for line in reprodb.describe_study(sqlite_db, "s")}
    assert "periods_started" in described
    assert not described & {"race", "region", "family_income", "population_size"}
    with sqlite_db.read() as connection:
        assert studies.get(connection, "s").stopped_months == months


def test_missing_answers_are_counted_by_her_forms_skips(local):
    for case in CASES[:5]:
        reprodb.enter(local, case["answers"], **S)
    with local.read() as connection:
        last, _ = changes.head(connection)
        quality = assess(connection, [studies.get(connection, "s")], last)
    counts = {line["field"]: (line["applies_to"], line["answered"]) for line in quality.answers}
    assert [counts[name] for name in ("tobacco", "age_stopped", "operation_age")] == [
        *((4, 2), (3, 3), (3, 3))
    ]


@pytest.fixture
def prompts(cli, sqlite_factory, monkeypatch):
    target = sqlite_factory.new()

    def run(*arguments, lines=()):
        monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        return cli("--db", target, *arguments, "--study", "s")

    cli("--db", target, "study", "create", "s")
    return run


def test_the_prompts_ask_the_village_form_in_nepali(prompts):
    assert "Feeds the common fields: respondent_id," in prompts("form", "load", VILLAGE).out
    lines = ["x", "PA-004", "2025-03-18", "palpa", "tallo_gaun", "danda_tol", "n", "४७", "y"]
    lines += ["2", "", "3", "", "y", "", "n", "2", "6", "48", "!", "y", "4 1", "2", "", "y"]
    lines += ["y", "caesarean", "27", "y", "<", "28", "1", "41", "n", "148", "", ""]
    done = prompts("enter", "--language", "ne", lines=[*lines, "", "!", "So written", ""])
    assert done.code == 0
    assert "Two capital letters" not in done.err
    assert "They are: danda_tol, khola_tol." in done.err
    shown = json.loads(prompts("show", "PA-004", "--format", "json").out)
    assert shown["answers"].items() >= {
        *(("age", "47"), ("age_stopped", "48"), ("symptoms", "hot_flushes joint_pain")),
        *(("operation_age[1]", "28"), ("hysterectomy_age", "41"), ("operation_count", "2")),
    }
    assert "form_rule" in [found["check_name"] for found in shown["findings"]]


def test_the_commands_name_a_faulty_row_and_a_broken_rule(prompts, tmp_path):
    (path := tmp_path / "form.xlsx").write_bytes(workbook(*WHO, row("integr", "x")))
    done = prompts("form", "load", path)
    assert (done.code, "Sheet survey, row 4: ODK has no type" in done.err) == (1, True)
    path.write_bytes(workbook(*WHO, row("integer", "x", constraint=". < ${age}")))
    assert json.loads(prompts("form", "load", path, "--format", "json").out)["number"] == 1
    keyed = ("enter", "respondent_id=a", "age=20", "x=30")
    assert "x: does not meet the form's rule: . < ${age}" in prompts(*keyed).err
    assert "form_rule" in prompts(*keyed, "--override", "--reason", "So written").out
    assert json.loads(prompts("form", "versions", "--format", "json").out)[0]["records"] == 1
