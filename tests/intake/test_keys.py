"""A mapping's keys: ranges, and whatever matches nothing."""

import pytest

from reprodb.errors import ReprodbError


@pytest.fixture
def stopped(column):
    def stopped(codes, cells, more='otherwise = "yes"'):
        mapping = f"[fields.periods_stopped]\ncodes = {{ {codes} }}\n{more}"
        return column("periods_stopped", *cells.split("|"), mapping=mapping)

    return stopped


@pytest.mark.parametrize(
    ("codes", "cells", "answers"),
    [
        ('"0-11" = "no"', "0|11|11.0|03|2.5|2,5|\u0969|12|-1|", "no no no no no no no yes yes -"),
        ('"0 \u2013 11" = "no"', "0-11|3-5|11|110", "no no no yes"),
        ('"0.5 to 1.5" = "no"', "0.4|.5|1.50|1.6", "yes no no yes"),
        ('"-9--1" = "refused", "0..11" = "no"', "-9|-1|0|-10", "refused refused no yes"),
        ('"<12" = "no"', "11.9|12", "no yes"),
        ('"<=12" = "no"', "12|12.1", "no yes"),
        ('"12+" = "no"', "11|12|500|24+", "yes no no no"),
        ('">12" = "no"', "12|12.1", "yes no"),
        ('"0-99" = "no", 98 = "dont_know"', "97|98", "no dont_know"),
        ('"1.5" = "no"', "1.50|1,5|15", "no no yes"),
        ('"2020-21" = "no"', "2020-21|2021-22", "no yes"),
    ],
)
def test_a_range_covers_its_numbers(stopped, codes, cells, answers):
    assert [answer or "-" for answer in stopped(codes, cells)] == answers.split()


def test_a_range_of_missing_codes_comes_before_one_of_answers(stopped, column):
    missing = 'missing = { "97-99" = "refused" }'
    assert stopped('"0-11" = "no", "12-" = "yes"', "96|97", missing) == ["yes", "refused"]
    mapping = 'fields.age_stopped.missing = ["90-99"]'
    assert column("age_stopped", "50", "90", "99", mapping=mapping) == ["50", "", ""]


def test_a_band_that_stands_for_a_number_leaves_exact_ones_alone(column):
    mapping = 'fields.age_stopped.codes = { "45-49" = 47 }'
    assert column("age_stopped", "45-49", "46", mapping=mapping) == ["47", "46"]


@pytest.mark.parametrize(
    ("codes", "more", "message"),
    [
        ('"11-0" = "no"', 'otherwise = "yes"', "'11-0' runs backwards"),
        ('"0-12" = "no", "12-99" = "yes"', "", "'0-12' and '12-99' overlap"),
        ('"0,1,2,3" = "no"', 'otherwise = "yes"', "'0,1,2,3' cannot match"),
        ('"0:11" = "no"', 'otherwise = "yes"', "'0:11' cannot match"),
        ('"0-11" = "no"', "", "row 3.*'12' is not among the mapping's codes"),
        ('3 = "no", 03 = "yes"', "", "03 is given two meanings"),
        ('3 = "no"', "missing = [3]", "3 is given two meanings"),
    ],
)
def test_a_key_that_cannot_be_right_is_refused(stopped, codes, more, message):
    with pytest.raises(ReprodbError, match=message):
        stopped(codes, "3|12", more)


def test_a_code_that_a_small_file_lacks_gets_a_note(stopped, imported):
    assert stopped('96 = "no"', "12", 'missing = [99]\notherwise = "yes"') == ["yes"]
    assert "no cell matches '96', '99'" in imported.notes
    assert stopped('Nevr = "no"', "Never|Once") == ["yes", "yes"]
    assert "no cell matches 'nevr'" in imported.notes
    assert "otherwise took 'Never', 'Once'" in imported.notes
    stopped('"0-11" = "no"', "3|12")
    assert not imported.notes


def test_a_catch_all_names_the_odd_things_that_it_took(stopped, imported):
    stopped('"0-11" = "no"', "3|11.5|40|999|six")
    assert "otherwise took '11.5', '999', 'six' as" in imported.notes
    stopped('"0-11" = "no", "12+" = "yes"', "3|40|998", "")
    assert "an open range took '998' as" in imported.notes


PEOPLE = "respondent_id,age,sex\n1,14,F\n2,49,Female\n3,80+,F\n4,30,M\n"


def test_what_keep_and_ignore_name_in_vain_is_reported(imported):
    assert list(imported(PEOPLE, mapping='keep.sex = ["F", "femal"]')) == ["1", "3"]
    assert "no cell of sex matches 'femal'. It holds 'F', 'Female', 'M'" in imported.notes
    imported(PEOPLE, mapping='ignore = ["sexx"]')
    assert "ignores 'sexx', which is no column. Did you mean 'sex'?" in imported.notes
    for keep, message in (
        ("sex = 2", "No row meets .* sex, which holds 'F'"),
        ("sex = []", "it is empty"),
        ("age = { min = 49, max = 15 }", "min must not be above max"),
    ):
        with pytest.raises(ReprodbError, match=message):
            imported(PEOPLE, mapping=f"keep.{keep}")


def test_keep_takes_ranges_and_top_codes(imported):
    assert list(imported(PEOPLE, mapping='keep.age = "15-49"')) == ["2", "4"]
    assert list(imported(PEOPLE, mapping="keep.age.min = 40")) == ["2", "3"]
    assert list(imported(PEOPLE, mapping="keep.age = { min = 40, max = 85 }")) == ["2"]
    assert "cannot judge '80+'" in imported.notes
