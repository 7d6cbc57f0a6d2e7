"""The numbers by which Stata and SPSS hold a field's categories."""

import math
import re
from collections.abc import Sequence
from itertools import count

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")
_MOST_DIGITS = 15  # that a double is sure to keep


def category_codes(categories: Sequence[str]) -> dict[float, str]:
    """A category that is a number has that number; words have those after the highest.

    Empty if that cannot be done, as for `1` beside `01`. No category may pass for another number,
    so such a column is written as text.
    """
    numbers = {name: float(name) for name in categories if _NUMBER.fullmatch(name)}
    too_long = any(sum(map(str.isdigit, name.lstrip("+-0"))) > _MOST_DIGITS for name in numbers)
    if too_long or len(set(numbers.values())) < len(numbers):
        return {}
    spare = count(math.floor(max([0, *numbers.values()])) + 1)
    codes = (numbers[name] if name in numbers else next(spare) for name in categories)
    return {
        int(code) if code == int(code) else code: name
        for code, name in zip(codes, categories, strict=True)
    }
