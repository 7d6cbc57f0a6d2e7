"""Forms for the tests of the pages. The Arabic is model-written."""

from reprodb.entry import viewing
from reprodb.entry.forms import load_form
from tests.questionnaire.making import VILLAGE, row, workbook
from tests.web.visiting import STUDY

ENGLISH, ARABIC, NEPALI = "English (en)", "العربية (ar)", "Nepali (ne)"
WHO = (row("text", "respondent_id", label="Number"), row("integer", "age", label="Age"))

GIRL = {
    "respondent_id": "KA-001",
    "interview_date": "2025-03-02",
    "district": "kaski",
    "village": "tallo_gaun",
    "knows_birth_date": "no",
    "age_stated": "12",
    "consent": "yes",
    "periods_started": "no",
}
WOMAN = GIRL | {
    "respondent_id": "PA-002",
    "district": "palpa",
    "village": "khola_tol",
    "age_stated": "52",
    "marital_status": "married",
    "parity": "3",
    "periods_started": "yes",
    "pregnant": "no",
    "last_period_recall": "years",
    "last_period_years": "4",
    "stopped_by_operation": "yes",
    "symptoms": "night_sweats poor_sleep",
    "had_operation": "yes",
    "operation_kind[1]": "caesarean",
    "operation_age[1]": "25",
    "operation_kind[2]": "hysterectomy",
    "operation_age[2]": "48",
}


def load(site, *survey, **lists):
    """The village form, or else one that asks her number, her age and these."""
    file = workbook(*WHO, *survey, **lists) if survey else VILLAGE
    load_form(site.db, file, study=STUDY, reason="For a test")


def stored(site, respondent_id):
    return dict(viewing.show(site.db, respondent_id, study=STUDY).answers)


def bilingual():
    def both(english, arabic, column="label"):
        return {f"{column}::{ENGLISH}": english, f"{column}::{ARABIC}": arabic}

    return workbook(
        row("begin_group", "her", **both("The woman", "المرأة")),
        row("text", "respondent_id", **both("Number", "رقم المشاركة"), required="yes"),
        row("text", "name", **both("Name", "الاسم"), identifier="yes"),
        row(
            "integer",
            "age",
            **both("How old is ${name}?", "كم عمر ${name}؟"),
            **both("In years", "بالسنوات الكاملة", "hint"),
            **both("From 10 to 99.", "من 10 إلى 99.", "constraint_message"),
            constraint=". >= 10 and . <= 99",
        ),
        row("date", "interview_date", **both("Date of interview", "تاريخ المقابلة")),
        row("select_multiple signs", "signs", **both("Symptoms", "الأعراض")),
        row("text", "remark", **{f"label::{ENGLISH}": "Any remark?"}),
        row("end_group"),
        row("begin_repeat", "births", **both("Birth", "الولادة")),
        row("integer", "birth_age", **both("Her age then", "عمرها حينذاك")),
        row("end_repeat"),
        signs=[
            {"name": "s_hot", **both("Hot flushes", "هبّات ساخنة")},
            {"name": "s_sleep", **both("Poor sleep", "قلة النوم")},
        ],
        settings={"default_language": ENGLISH},
    )
