"""The fields that every study has, in the order of the form.

Questions 74 and 5 and the default categories are those of the US Health Examination Survey of
1960-62 (MacMahon and Worcester 1966, Material and Appendix II).
"""

from functools import partial

from reprodb.questionnaire.field import Field, Kind, Section

ID = "respondent_id"
_AGES = (0, 120)

_respondent = partial(Field, section=Section.RESPONDENT)
_question_74 = partial(Field, section=Section.QUESTION_74)
_question_5 = partial(Field, section=Section.QUESTION_5)
_demographic = partial(Field, section=Section.DEMOGRAPHICS)
_measured = partial(Field, kind=Kind.NUMBER, section=Section.ANTHROPOMETRY)
_design = partial(Field, section=Section.DESIGN)
_age = partial(Field, kind=Kind.INTEGER, unit="years", possible=_AGES, boundable=True)

PROCEDURES = {
    "hysterectomy": "Hysterectomy (uterus removed)",
    "both_ovaries_removed": "Both ovaries removed",
    "one_ovary_removed": "One ovary removed",
    "caesarean": "Caesarean section",
    "other_operation": "Other operation",
}


def _operation(name: str, label: str) -> tuple[Field, ...]:
    return (
        _question_5(name, Kind.YES_NO, f"{label}?"),
        _age(
            f"{name}_age",
            label=f"{label}: age",
            section=Section.QUESTION_5,
            note="If she had several, her age at the first.",
        ),
        _question_5(f"{name}_words", Kind.TEXT, f"{label}: her words"),
    )


FIELDS: tuple[Field, ...] = (
    _respondent(ID, Kind.TEXT, "Respondent id", note="Unique in the study."),
    _age(
        "age",
        label="Age at last birthday",
        section=Section.RESPONDENT,
        note="Required, unless both dates are given.",
        plausible=(6, 100),
    ),
    _respondent("birth_date", Kind.DATE, "Date of birth"),
    _respondent("interview_date", Kind.DATE, "Date of interview"),
    _question_74(
        "periods_started",
        Kind.YES_NO,
        "Have periods started?",
        note="An age at menarche implies yes.",
    ),
    _age(
        "age_at_menarche",
        label="a. Age when periods started",
        section=Section.QUESTION_74,
        plausible=(7, 20),
    ),
    _question_74(
        "periods_stopped", Kind.YES_NO, "b. Have periods stopped? (not counting pregnancy)"
    ),
    _age(
        "age_stopped",
        label="c. Age when periods stopped",
        section=Section.QUESTION_74,
        plausible=(18, 65),
    ),
    _question_74("stopped_by_operation", Kind.YES_NO, "d. Was this due to an operation?"),
    _question_74("begun_to_stop", Kind.YES_NO, "e. Have they begun to stop?"),
    _question_74("last_period_date", Kind.DATE, "f. Date of last period"),
    _question_74("pregnant", Kind.YES_NO, "Pregnant now?"),
    _question_74(
        "other_cause",
        Kind.YES_NO,
        "Are periods absent for another cause?",
        note="Neither menopause nor an operation.",
    ),
    _question_5(
        "operations_asked",
        Kind.YES_NO,
        "Was she asked about operations?",
        note="An answer about any operation implies yes.",
    ),
    *(field for name, label in PROCEDURES.items() for field in _operation(name, label)),
    _demographic("race", Kind.CATEGORY, "Race", categories=("white", "black", "other")),
    _demographic(
        "marital_status",
        Kind.CATEGORY,
        "Marital status",
        categories=("married", "widowed", "divorced", "separated", "never_married"),
    ),
    _demographic(
        "parity",
        Kind.INTEGER,
        "Children ever born",
        possible=(0, 40),
        plausible=(0, 20),
        boundable=True,
    ),
    _demographic(
        "family_income",
        Kind.CATEGORY,
        "Family income in the last 12 months",
        categories=("under_2000", "2000_3999", "4000_6999", "7000_9999", "10000_and_over"),
    ),
    _demographic("region", Kind.CATEGORY, "Region", categories=("northeast", "south", "west")),
    _demographic(
        "population_size",
        Kind.CATEGORY,
        "Population-size group",
        categories=(
            "giant_metropolitan",
            "very_large_metropolitan",
            "other_metropolitan",
            "other_urban",
            "rural",
        ),
    ),
    _demographic("birth_year", Kind.INTEGER, "Year of birth", possible=(1800, 2200)),
    _measured("height_cm", label="Height", unit="cm", possible=(40, 275), plausible=(100, 205)),
    _measured("weight_kg", label="Weight", unit="kg", possible=(5, 650), plausible=(14, 260)),
    _measured(
        "skinfold_cm",
        label="Skinfold",
        note="Triceps plus subscapular.",
        unit="cm",
        possible=(0.1, 25),
        plausible=(0.5, 13),
    ),
    _design("sample_weight", Kind.NUMBER, "Sample weight", possible=(0, 1e15)),
    _design("stratum", Kind.TEXT, "Stratum"),
    _design("psu", Kind.TEXT, "Primary sampling unit", note="Numbered within its stratum."),
)

BY_NAME = {field.name: field for field in FIELDS}

AGES = tuple(field.name for field in FIELDS if field.unit == "years")
"""These are in completed years, unless an answer is an exact age."""
DATES = tuple(field.name for field in FIELDS if field.kind is Kind.DATE)

# Beside her answers in a file. The underscore keeps them apart from any variable of a study.
FORM_VERSION = _design("_form_version", Kind.TEXT, "The version of the form that she was asked")
FILLED_ON = _design("_filled_on", Kind.DATE, "The day on which her form was filled in")
BUILT_IN = "built-in"
"""The version of a record that was taken before its study had a form of its own."""

STATUSES = ("premenarche", "menstruating", "natural", "operative", "other", "unclassified")
