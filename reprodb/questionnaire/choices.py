"""A form's choices as tables and exports show them: by label, and each of several as yes or no."""

from collections import Counter
from collections.abc import Mapping

from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind, split_key
from reprodb.questionnaire.parsing import is_missing, spelling
from reprodb.questionnaire.questions import Questionnaire


def distinct_labels(field: Field) -> dict[str, str]:
    """By code, if a form labels any. One that could pass for another, or a blank, has its code."""
    if not field.labels:
        return {}
    labels = {code: field.labels.get(code, code) for code in field.choices or field.options}
    uses = Counter(labels.values())
    return {
        code: f"{label} ({code})" if uses[label] > 1 or is_missing(label) else label
        for code, label in labels.items()
    }


def choice_fields(field: Field) -> dict[str, Field]:
    """Those of a multiple choice, by code. Each is named as ODK names it: `symptoms/none`."""
    labels = distinct_labels(field) if field.options else {}
    return {
        code: Field(
            f"{field.name}/{code}",
            Kind.YES_NO,
            f"{field.label.rstrip(' :')}{' ' if field.label.endswith('?') else ': '}"
            + labels.get(code, code),
            identifier=field.identifier,
            retired=field.retired,
        )
        for code in field.options
        if code not in MISSING_REASONS
    }


def not_offering(versions: Mapping[int, Questionnaire], field: Field) -> dict[str, list[int]]:
    """By code, the versions that ask a question without that choice. There, silence is not no."""
    name = split_key(field.name)[0]
    offered = {
        number: set(map(spelling, version.by_variable[name].codes))
        for number, version in versions.items()
        if name in version.by_variable
    }
    return {
        code: [number for number, codes in offered.items() if spelling(code) not in codes]
        for code in field.options
    }
