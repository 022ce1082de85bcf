"""Numbers as Fortran solvers write and read them."""

import re

FIELD_WIDTH = 20

# Fortran writes D for E, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dD]([-+]?\d+)|([-+]\d{3}))")


def parse_number(text: str) -> float:
    """`float`, that also reads `1.0D+03` and `1.5-100`."""
    try:
        return float(text)
    except ValueError:
        match = _FORTRAN.fullmatch(text.strip())
        if not match:
            raise ValueError(f"`{text.strip()[:40]}` is not a number") from None
        return float(f"{match[1]}e{match[2] or match[3]}")


def parse_cell(text: str) -> float:
    """A number of a table, where Fortran fills a field with stars if it does not fit."""
    return float("nan") if "**" in text else parse_number(text)


def is_number(text: str) -> bool:
    try:
        parse_number(text)
    except ValueError:
        return False
    return True


def format_number(value: float, form: str = "") -> str:
    """`value` in Python's format `form`; by default with every digit that fits 20 characters.

    CalculiX reads no more than those, and would take 1.234567890123456e-05 for 1.23.
    """
    value = float(value)
    if form:
        return format(round(value) if form.endswith("d") else value, form)
    text = repr(value)
    if "e" in text and "." not in text:
        text = text.replace("e", ".0e")  # Without a point, Fortran's F format shifts the digits.
    digits = 15
    while len(text) > FIELD_WIDTH:
        text, digits = f"{value:.{digits}e}", digits - 1
    return text
