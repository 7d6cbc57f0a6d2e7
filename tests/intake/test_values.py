"""Numbers, dates, codes and ids as people write them."""

import pytest

from reprodb.files.columns import BadFileError


@pytest.mark.parametrize(
    ("field", "cells", "stored"),
    [
        ("pregnant", "Yes|Y|TRUE|1| yes |1.0", "yes|yes|yes|yes|yes|yes"),
        ("pregnant", "No|n|FALSE|0|0,0|1", "no|no|no|no|no|yes"),
        ("race", "White| BLACK|white", "white|black|white"),
        ("age_at_menarche", "13.0|NA|.|N/A||Refused|20+", "13|||||refused|20+"),
        ("height_cm", "161,5|158|160,125", "161.5|158|160.125"),
        ("height_cm", "\uff11\uff16\uff11\uff0e\uff15|\u0661\u0666\u0660", "161.5|160"),
        ("sample_weight", "1,234.5|1,234|1,23,456|2e3", "1234.5|1234|123456|2000"),
        ("sample_weight", "1.234,5|1.234|1.234.567|12 345,6", "1234.5|1234|1234567|12345.6"),
        ("sample_weight", "1.234|12'345.5", "1.234|12345.5"),
        ("sample_weight", "0,123|1,234", "0.123|1.234"),
        ("birth_date", "25/03/1970|03/04/1970|3.4.1970", "1970-03-25|1970-04-03|1970-04-03"),
        ("birth_date", "3/25/1970|03/04/1970", "1970-03-25|1970-03-04"),
        ("birth_date", "04/04/1970|1970/4/3|19700403", "1970-04-04|1970-04-03|1970-04-03"),
        ("birth_date", "3 April 1970|Apr 3, 1970|03APR1970", "1970-04-03|1970-04-03|1970-04-03"),
        ("birth_date", "Fri, 3rd Apr 1970|3-Sept-70|25/3/05", "1970-04-03|1970-09-03|2005-03-25"),
        ("birth_date", "25569|45351.75", "1970-01-01|2024-02-29"),
        (
            "interview_date",
            "2024-02-29T23:30:00.000-05:00|2024-02-29 00:00:00|2/29/2024 1:05 PM|refused",
            "2024-02-29|2024-02-29|2024-02-29|refused",
        ),
        ("stratum", "1.0|NA|1e+05|007", "1||100000|007"),
        ("stratum", "1.0|1.1|NA", "1.0|1.1|NA"),
        ("age", "77|88|92|99", "77|88|92|99"),
        ("weight_kg", "77|88|99", "77|88|99"),
        ("hysterectomy_age", "70|77", "70|77"),
        ("hysterectomy_words", "'=1+1|'tis gone", "=1+1|'tis gone"),
    ],
)
def test_ways_of_writing_an_answer(column, field, cells, stored):
    assert column(field, *cells.split("|")) == stored.split("|")


@pytest.mark.parametrize(
    ("field", "cells", "option", "stored"),
    [
        ("sample_weight", ["1,234"], {"decimal": "comma"}, ["1.234"]),
        ("sample_weight", ["1,234"], {"decimal": "point"}, ["1234"]),
        ("birth_date", ["03/04/1970"], {"date_order": "dmy"}, ["1970-04-03"]),
        ("birth_date", ["03/04/1970"], {"date_order": "mdy"}, ["1970-03-04"]),
        ("birth_date", ["14-03-15"], {"date_order": "ymd"}, ["2014-03-15"]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(column, field, cells, option, stored):
    flag = next(iter(option)).replace("_", "-")
    with pytest.raises(BadFileError, match=f"row 2, column {field}: .*ambiguous.*--{flag}"):
        column(field, *cells, skip_bad_rows=True)
    assert column(field, *cells, **option) == stored


def test_one_column_settles_another(imported):
    file = (
        "respondent_id;birth_date;interview_date;height_cm;sample_weight\n"
        "1;03/04/1970;25/06/2020;161,5;1,234\n"
    )
    stored = imported(file)["1"]
    assert (stored["birth_date"], stored["sample_weight"]) == ("1970-04-03", "1.234")


def test_a_point_beside_decimal_commas_is_not_guessed(imported):
    file = "respondent_id;age;height_cm;sample_weight\n1;50;161,5;1.234\n"
    with pytest.raises(BadFileError, match="--decimal"):
        imported(file)
    assert imported(file, decimal="comma")["1"]["sample_weight"] == "1234"


@pytest.mark.parametrize(
    ("field", "cells", "message"),
    [
        ("birth_date", ["25/03/1970", "03/25/1970"], "some dates have the day first"),
        ("birth_date", ["31/02/1970"], "not a date"),
        ("birth_date", ["975"], "not a date"),
        ("birth_date", ["25569", "99999"], "row 3.* not a date"),
        ("stratum", ["1.23457E+11"], "may have lost digits"),
        ("age_at_menarche", ["13", "99"], r"row 3.* missing code.* missing = \[99\]"),
        ("age_at_menarche", ["13", "77.0"], "missing code"),
        ("age_at_menarche", ["13", "0"], "missing code"),
        ("age_stopped", ["50", "88"], "missing code"),
        ("hysterectomy_age", ["45", "98"], "missing code"),
        ("age", ["45", "99"], "missing code"),
        ("parity", ["2", "99"], "impossible.* missing code"),
        ("parity", ["2", "-9"], "impossible.* missing code"),
        ("height_cm", ["160", "999.9"], "impossible.* missing code"),
        ("pregnant", ["0", "1", "9"], "row 4.* not yes or no"),
    ],
)
def test_what_would_be_misread_is_refused(column, field, cells, message):
    with pytest.raises(BadFileError, match=message):
        column(field, *cells)


def test_a_mapping_says_whether_99_is_a_code(column):
    assert column("age_stopped", "99", mapping="fields.age_stopped.missing = [99]") == [""]
    assert column("age", "45", "99", mapping="fields.age.missing = []") == ["45", "99"]


def test_a_code_is_caught_before_a_unit_makes_it_possible(column):
    with pytest.raises(BadFileError, match="999 looks like a missing code"):
        column("weight_kg", "150", "999", mapping='fields.weight_kg.unit = "pounds"')


def test_a_code_in_a_study_s_own_number_gets_a_note(column, imported):
    mapping = 'variables.cigarettes.type = "integer"'
    assert column("cigarettes", "20", "999", mapping=mapping) == ["20", "999"]
    assert "cigarettes: 999 was read as a number" in imported.notes


def test_one_and_two_are_ambiguous_without_a_mapping(column):
    with pytest.raises(BadFileError, match="coded 1 and 2") as raised:
        column("pregnant", "1", "2", "2", skip_bad_rows=True)
    assert len(raised.value.problems) == 1
    mapping = "[fields]\n" + raised.value.problems[0].message.partition("--mapping: ")[2]
    assert column("pregnant", "1", "2", mapping=mapping) == ["yes", "no"]


def test_a_fault_in_very_many_rows_does_not_hide_the_others(column):
    with pytest.raises(BadFileError, match="150 more rows, column parity") as raised:
        column("parity", *["many"] * 250, "few")
    assert "row 252, column parity: 'few'" in str(raised.value)
    assert len(raised.value.problems) == 251


@pytest.mark.parametrize("field", ["psu", "stratum", "region"])
def test_a_program_s_word_for_a_blank_is_one(column, imported, field):
    words = ["NULL", "null", "nan", "NaN", "<NA>", "\\N", "NaT", "N/A"]
    assert column(field, "north", *words) == ["north", *[""] * len(words)]
    assert "was read as a blank" in imported.notes


@pytest.mark.parametrize(
    ("field", "word", "says_it_is_real"),
    [
        ("psu", "None", "missing = []"),
        ("stratum", "Nan", "missing = []"),
        ("race", "None", "missing = []"),
        ("region", "Nan", 'categories = ["Nan", "X"]'),
    ],
)
def test_a_word_that_may_be_a_blank_is_not_guessed(column, field, word, says_it_is_real):
    with pytest.raises(BadFileError, match=f"'{word}' may be a blank"):
        column(field, "X", word, skip_bad_rows=True)
    assert column(field, "X", word, mapping=f'fields.{field}.missing = ["{word}"]') == ["X", ""]
    assert column(field, "X", word, mapping=f"fields.{field}.{says_it_is_real}") == ["X", word]


def test_none_among_whole_numbers_is_a_blank(column, imported):
    assert column("psu", "1.0", "None") == ["1", ""]
    assert "psu: 'None' was read as a blank" in imported.notes


def test_none_is_a_category_of_a_study_s_own_variable(column, imported):
    mapping = 'variables.schooling.type = "category"'
    assert column("schooling", "None", "Primary", mapping=mapping) == ["None", "Primary"]
    assert "'None' was read as it stands" in imported.notes


@pytest.mark.parametrize("word", ["NULL", "nan", "None"])
def test_no_woman_s_id_is_a_word_for_a_blank(imported, word):
    with pytest.raises(BadFileError, match="row 3, column respondent_id"):
        imported(f"respondent_id,age\nK1,50\n{word},51\n")
