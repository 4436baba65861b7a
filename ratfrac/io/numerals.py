"""One number as a person, a spreadsheet or a Fortran program writes it."""

import re
from math import isfinite

from ratfrac.errors import InputError
from ratfrac.io.plain import quoted

# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
NUMERAL = re.compile(
    r"([-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))"
    r"(?:[eEdD]([-+−]?[0-9]+)|(?<=[.,0-9][0-9]{2})([-+][123][0-9]{2}))?"
)


def read_numeral(word: str, where: str, mark: str = ".") -> float:
    """The value of `word`, whose decimal mark is `mark`. `where` names its file and line."""
    if match := NUMERAL.fullmatch(word):
        digits, exponent = match[1], match[2] or match[3] or "0"
        if ("," if mark == "." else ".") in digits:
            raise InputError(
                f"{where}: {quoted(word)} has another decimal mark than '{mark}': write all "
                "numbers with a decimal point and no thousands separator"
            )
        value = float(f"{digits}e{exponent}".replace(",", ".").replace("−", "-"))
        if isfinite(value) and (mark in digits or not match[3]):
            return value
    raise InputError(
        f"{where}: {quoted(word) if word else 'an empty cell'} is not a finite number: write "
        "one such as -1234.5 or 1.5e-3, with no unit and no thousands separator"
    )
