"""Group prefixes and review states, as ODK, Kobo and their kin write them."""

import pytest

from reprodb.errors import ReprodbError


def one_row(**cells):
    return f"{','.join(cells)}\n{','.join(cells.values())}\n"


@pytest.mark.parametrize("mark", "-/:.")
@pytest.mark.parametrize("meta", [{}, {"KEY": "k", "SubmissionDate": "", "meta-instanceID": "k"}])
def test_a_word_that_changes_the_meaning_is_no_group(imported, mark, meta):
    hers = {"respondent_id": "1", "birth_date": "1960-01-01", "interview_date": "2020-06-01"}
    others = {
        f"ever{mark}pregnant": "yes",
        f"marriage{mark}age": "19",
        f"marriage{mark}region": "south",
        f"mother{mark}age_at_menarche": "14",
        f"mother{mark}parity": "5",
    }
    assert imported(one_row(**hers, **others, **meta))["1"].keys() == hers.keys() - {
        "respondent_id"
    }
    assert set(imported.result.ignored) >= others.keys()


def test_a_lone_prefix_is_passed_over_with_a_note_until_a_mapping_names_it(imported):
    file = one_row(respondent_id="1", age="30", **{"once-pregnant": "yes"})
    assert imported(file) == {"1": {"age": "30"}}
    assert "may not be a form's group: 'once-pregnant'" in imported.notes
    assert imported(file, mapping='fields.pregnant = "once-pregnant"')["1"]["pregnant"] == "yes"
    with pytest.raises(ReprodbError, match="names the column 'pregnant'"):
        imported(file, mapping='fields.pregnant = "pregnant"')


@pytest.mark.parametrize(
    "headers",
    [
        "respondent_id,demo-age,menopause-periods_stopped,SubmissionDate,meta-instanceID,KEY",
        "respondent_id,demo-age,health-part_1-periods_stopped,SubmissionDate,KEY,x",
        "respondent_id,demo/age,about-her/periods_stopped,_id,_uuid,_submission_time",
        "respondent_id,demo:age,health:periods_stopped,meta:instanceID,x,y",
        "respondent_id,main/age,main/periods_stopped,x,y,z",
        "respondent_id,group_ab1/age,group_cd2/periods_stopped,x,y,z",
        "cover/respondent_id,demo/age,health/periods_stopped,x,y,z",
        "mother-respondent_id,mother-age,mother-periods_stopped,x,y,z",
    ],
)
def test_a_prefix_is_cut_on_evidence(imported, headers):
    assert imported(f"{headers}\n1,52,yes,a,b,c\n") == {
        "1": {"age": "52", "periods_stopped": "yes"}
    }


def test_a_refusal_names_the_header_that_was_passed_over(imported):
    with pytest.raises(ReprodbError, match=r"(?s)age: is required.*form's group: 'demo/age'"):
        imported("respondent_id,demo/age\n1,50\n")


def test_a_group_may_be_named_for_its_subject(imported):
    file = "respondent_id,age,menopause/pregnant,surgery/hysterectomy,_uuid\n1,50,no,yes,u\n"
    assert imported(file) == {"1": {"age": "50", "pregnant": "no", "hysterectomy": "yes"}}


def test_one_program_s_mark_is_no_evidence_for_another_s(imported):
    file = one_row(respondent_id="1", age="30", _uuid="u", **{"once-pregnant": "yes"})
    assert imported(file) == {"1": {"age": "30"}}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("ReviewState", "approved", "rejected"),
        ("__system/reviewState", "edited", "rejected"),
        ("_validation_status", "Approved", "Not Approved"),
        ("_validation_status", "validation_status_approved", "validation_status_not_approved"),
        ("review_status", "APPROVED", "REJECTED"),
        ("interview__status", "ApprovedBySupervisor", "RejectedByHeadquarters"),
    ],
)
def test_rejected_submissions_are_left_out_and_named(imported, header, good, bad):
    file = f"respondent_id,age,{header}\n1,50,{good}\n2,250,{bad}\n3,52,\n1,49,{bad}\n"
    for mapping in (None, 'fields.age = "age"'):
        assert imported(file, mapping=mapping) == {"1": {"age": "50"}, "3": {"age": "52"}}
        assert "2 row(s) are rejected, and left out: '2', '1'" in imported.notes


REVIEWED = "respondent_id,age,ReviewState\n1,50,hasIssues\n2,51,rejected\n"


@pytest.mark.parametrize(
    "mapping", ['ignore = ["ReviewState"]', 'keep.ReviewState = ["hasIssues", "rejected"]']
)
def test_a_mapping_may_take_them_and_is_told(imported, mapping):
    assert list(imported(REVIEWED, mapping=mapping)) == ["1", "2"]
    assert "1 row(s) are rejected, and taken all the same" in imported.notes
    assert "1 row(s) are marked as having issues" in imported.notes


def test_a_rejected_woman_is_left_out_of_a_joined_file_but_may_be_sent_again(imported):
    assert list(imported(REVIEWED, "respondent_id,parity\n1,2\n2,3\n")) == ["1"]
    again = imported(REVIEWED, "respondent_id,age,ReviewState\n2,52,approved\n")
    assert again["2"] == {"age": "52"}
