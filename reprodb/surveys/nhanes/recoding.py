"""One NHANES participant's variables, as answers to the form. docs/nhanes.md has the rules.

Each variable has its own codes for refused and don't know: 77 is an age in one and a refusal in
another. So every reading below names the pair that applies.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from reprodb.questionnaire.field import BLANK, OR_LESS, OR_MORE, Answer
from reprodb.surveys.nhanes.releases import FOUR_YEAR_WEIGHT, Release

YES, NO = Answer("yes"), Answer("no")
REFUSED, DONT_KNOW = Answer(None, "refused"), Answer(None, "dont_know")
NOT_ASKED = Answer(None, "not_asked")

RACE = {3: "white", 4: "black", 1: "hispanic", 2: "hispanic", 5: "other"}
MARITAL_STATUS = {
    "DMDMARTL": dict(
        enumerate(
            ("married", "widowed", "divorced", "separated", "never_married", "living_with_partner"),
            start=1,
        )
    ),
    "DMDMARTZ": {1: "married_or_partner", 2: "formerly_married", 3: "never_married"},
}
_INCOME_BANDS = (
    *("under_5000", "5000_9999", "10000_14999", "15000_19999", "20000_24999"),
    *("25000_34999", "35000_44999", "45000_54999", "55000_64999", "65000_74999"),
)
_INCOME = dict(enumerate(_INCOME_BANDS, start=1))
_ROUGH_INCOME = {13: "under_20000", 12: "20000_and_over"}  # from those who would say no more
FAMILY_INCOME = {
    "INDFMINC": _INCOME | {11: "75000_and_over"} | _ROUGH_INCOME,
    "INDFMIN2": _INCOME | {14: "75000_99999", 15: "100000_and_over"} | _ROUGH_INCOME,
}

# Names that a question has had, of which a release has one.
STARTED = ("MCQ147", "MCD147", "MCQ149")
HAD_PERIODS = ("RHQ030", "RHQ031")
REASON = ("RHQ040", "RHD042", "RHD043")
PREGNANT = ("RHQ140", "RHQ141", "RHD143")
HYSTERECTOMY_AGE = ("RHQ290", "RHQ291")
WEIGHT = ("WTMEC2YR", "WTMECPRP")

VARIABLES = {
    "DEMO": (
        *("SDDSRVYR", "RIAGENDR", "RIDAGEYR", "RIDRETH1", "SDMVSTRA", "SDMVPSU", "WTMEC4YR"),
        *("INDFMPIR", *WEIGHT, *MARITAL_STATUS, *FAMILY_INCOME),
    ),
    "RHQ": (
        *("RHQ010", "RHQ050", "RHQ060", "RHD130", "RHQ131", "RHD167", "RHD170", "RHQ171"),
        *("RHQ160", "RHQ166", "RHQ169"),
        *("RHD280", "RHQ300", "RHQ305", "RHQ310", "RHQ330", "RHQ332", "RHQ340"),
        *(*HAD_PERIODS, *REASON, *PREGNANT, *HYSTERECTOMY_AGE),
    ),
    "MCQ": (*STARTED, "MCQ148", "MCQ151"),
    "BMX": ("BMXHT", "BMXWT", "BMXTRI", "BMXSUB"),
}


@dataclass(frozen=True)
class Participant:
    """Her values by variable; None where the release has the variable and she has no value."""

    values: Mapping[str, float | None]
    release: Release

    def get(self, *names: str) -> float | None:
        return next((v for name in names if (v := self.values.get(name)) is not None), None)

    def coded(self, names: tuple[str, ...], codes: Mapping[int, str], nines: int) -> Answer:
        """`nines` is the variable's don't know (9, 99 or 999); its refusal is as many sevens."""
        answer = self.number(*names, nines=nines)
        if not isinstance(answer.value, float):
            return answer
        # An unknown code goes on as it is, for the import to refuse by row and column.
        return Answer(codes.get(int(answer.value), f"code {answer}"))

    def yes_no(self, *names: str) -> Answer:
        return self.coded(names, {1: "yes", 2: "no"}, nines=9)

    def number(
        self, *names: str, nines: int = 0, top: int | None = None, bottom: int | None = None
    ) -> Answer:
        value = self.get(*names)
        if value is None:
            return BLANK
        if nines and value in (nines, nines // 9 * 7):
            return DONT_KNOW if value == nines else REFUSED
        return Answer(value, OR_MORE if value == top else OR_LESS if value == bottom else None)

    def recalled_age(self, *names: str) -> Answer:
        if self.release.start >= 2015:
            return self.number(*names, nines=999, top=60, bottom=19)
        return self.number(*names, nines=999)


def is_in_scope(woman: Participant) -> bool:
    return woman.get("RIAGENDR") == 2 and (woman.get("RIDAGEYR") or 0) >= 8


def answers(woman: Participant) -> dict[str, Answer]:
    operations = _operations(woman)
    return {
        "age": woman.number("RIDAGEYR", top=85 if woman.release.start < 2007 else 80),
        **_menarche(woman),
        **_menopause(woman, operations),
        **operations,
        **_background(woman),
        "sample_weight": woman.number(*WEIGHT),
        FOUR_YEAR_WEIGHT: woman.number("WTMEC4YR"),
        "stratum": woman.number("SDMVSTRA"),
        "psu": woman.number("SDMVPSU"),
    }


def _menarche(woman: Participant) -> dict[str, Answer]:
    if (woman.get("RIDAGEYR") or 0) < 12:
        started = woman.yes_no(*STARTED)
        age = woman.number("MCQ148", nines=9999) if "MCQ148" in woman.values else None
        age = age or woman.number("MCQ151", nines=99)
        return {"periods_started": started, "age_at_menarche": age if started == YES else BLANK}
    age = woman.number("RHQ010", nines=999, top=20 if woman.release.start >= 2015 else None)
    if age.value == 0:
        return {"periods_started": NO}
    went_on = age.mark is not None and woman.get(*HAD_PERIODS) in (1, 2)
    return {"periods_started": YES if age.value or went_on else age, "age_at_menarche": age}


def _menopause(woman: Participant, operations: Mapping[str, Answer]) -> dict[str, Answer]:
    reason = woman.get(*REASON)
    stopped = _stopped(woman, reason)
    found = {"pregnant": _pregnant(woman), "periods_stopped": stopped}
    if stopped != YES:
        return found
    age_stopped = woman.recalled_age("RHQ060")
    by_operation = _by_operation(woman, operations, age_stopped)
    menopause = 5 if woman.release.start < 2003 else 7
    return found | {
        "age_stopped": age_stopped,
        "stopped_by_operation": YES if by_operation else NO,
        "other_cause": YES if not by_operation and reason != menopause else NO,
    }


def _pregnant(woman: Participant) -> Answer:
    return YES if woman.get(*REASON) == 1 else woman.yes_no(*PREGNANT)


def _stopped(woman: Participant, reason: float | None) -> Answer:
    had_periods = woman.yes_no(*HAD_PERIODS)
    if woman.release.start >= 2003:
        if had_periods == YES or reason in (1, 2):  # pregnant, or breast feeding
            return NO
        return YES if had_periods == NO else had_periods
    # The question was of *regular* periods then, so the time since the last one decides.
    last = woman.number("RHQ050", nines=99)
    if had_periods == YES or reason in (1, 2, 3) or last.value in (1, 2, 3, 4, 5):
        return NO
    return YES if last.value == 6 else Answer(None, last.mark or had_periods.mark)


def _by_operation(woman: Participant, operations: Mapping[str, Answer], stopped: Answer) -> bool:
    if woman.get("RHD043") == 3:
        return True
    had = [name for name in ("hysterectomy", "both_ovaries_removed") if operations[name] == YES]
    if not had:
        return False
    ages = [age for name in had if isinstance(age := operations[f"{name}_age"].value, float)]
    if ages and isinstance(stopped.value, float):
        return min(ages) <= stopped.value
    return woman.get("RHD043") != 7


def _operations(woman: Participant) -> dict[str, Answer]:
    released = any(name in woman.values for name in HYSTERECTOMY_AGE)
    found = {
        "hysterectomy": (
            woman.yes_no("RHD280"),
            woman.recalled_age(*HYSTERECTOMY_AGE) if released else NOT_ASKED,
        ),
        "both_ovaries_removed": (woman.yes_no("RHQ305"), woman.recalled_age("RHQ332")),
    }
    if woman.release.start < 2007:
        any_ovary = woman.yes_no("RHQ300")
        both = woman.yes_no("RHQ310") if woman.get("RHQ310") else any_ovary
        both = BLANK if any_ovary == YES and not woman.get("RHQ310") else both
        one = YES if woman.get("RHQ310") == 2 else NO if both.value else both
        found["both_ovaries_removed"] = (both, woman.recalled_age("RHQ340", "RHQ330"))
        found["one_ovary_removed"] = (one, woman.recalled_age("RHQ330"))
    flat = {name: had for name, (had, _) in found.items()}
    return flat | {
        f"{name}_age": age if had == YES else BLANK for name, (had, age) in found.items()
    }


def _background(woman: Participant) -> dict[str, Answer]:
    found = {
        "race": woman.coded(("RIDRETH1",), RACE, nines=99),
        "parity": _parity(woman),
        "poverty_ratio": woman.number("INDFMPIR", top=5),
        "height_cm": woman.number("BMXHT"),
        "weight_kg": woman.number("BMXWT"),
    }
    for field, versions in (("marital_status", MARITAL_STATUS), ("family_income", FAMILY_INCOME)):
        for name in versions.keys() & woman.values.keys():
            found[field] = woman.coded((name,), versions[name], nines=99)
    if (triceps := woman.get("BMXTRI")) and (subscapular := woman.get("BMXSUB")):
        found["skinfold_cm"] = Answer(round((triceps + subscapular) / 10, 4))
    return found


def _parity(woman: Participant) -> Answer:
    """CDC skips the count of live births for women who can have had none."""
    if woman.get("RHD130", "RHQ131") == 2:  # never pregnant
        return Answer(0)
    if woman.release.name == "2021-2023":  # deliveries; live births were not released
        return woman.number("RHD167", nines=99, top=5)
    top = None if 2005 <= woman.release.start < 2015 else 11
    births = woman.number(
        "RHD170", "RHQ171", nines=99, top=5 if woman.release.name == "2017-2020" else top
    )
    first_pregnancy = woman.get("RHQ160") == 1 and _pregnant(woman) == YES
    no_delivery = woman.get("RHD167") == 0 or woman.get("RHQ166") == woman.get("RHQ169") == 0
    return Answer(0) if births == BLANK and (first_pregnancy or no_delivery) else births
