"""The units that a file may use, and their conversion to a field's own."""

import math
from collections.abc import Callable

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import AGES

_FACTORS = {
    "cm": {"cm": 1.0, "millimetres": 0.1, "metres": 100.0, "inches": 2.54},
    "kg": {"kg": 1.0, "grams": 0.001, "pounds": 0.45359237},
    "years": {"years": 1.0, "months": 1 / 12, "days": 1 / 365.25},
}
_OTHER_NAMES = {
    "cm": ("centimetres", "centimeters"),
    "millimetres": ("mm", "millimeters"),
    "metres": ("m", "meters"),
    "inches": ("in", "inch"),
    "kg": ("kilograms",),
    "grams": ("g",),
    "pounds": ("lb", "lbs"),
}
_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others}


def known_unit(field: Field, word: str) -> str | None:
    """The name of a unit, if it is one that converts to the field's."""
    name = _NAMES.get(word.lower(), word.lower())
    return name if name in _FACTORS.get(field.unit, ()) else None


def converter(field: Field, unit: str) -> Callable[[float], float]:
    """From `unit` to the field's own. Only a common age keeps a fraction of a year."""
    if (name := known_unit(field, unit)) is None:
        choices = ", ".join(_FACTORS.get(field.unit, ()))
        remedy = f"Choose from: {choices}." if choices else "It takes no unit."
        raise ReprodbError(f"{field.name} cannot be given in {unit!r}. {remedy}")
    factor = _FACTORS[field.unit][name]
    whole = field.unit == "years" and field.kind is Kind.INTEGER and field.name not in AGES

    def convert(number: float) -> float:
        value = round(number * factor, 8)  # 63 inches is 160.02 cm, without a float's last digits
        return float(math.floor(value)) if whole else value

    return convert
