import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybriduq.report.numbers import in_words, number, probability_in_words, with_error

LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")


def spaced(text):
    return text.replace("\xa0", " ")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456, 0.0312, "1.23 ± 0.04"),
        (1.23456, 0.0112, "1.235 ± 0.012"),
        (1.2, 0.004, "1.200 ± 0.004"),
        (12345.6, 420, "12300 ± 500"),
        (-4.07391e-6, 7e-9, "(−4.074 ± 0.007) × 10⁻⁶"),
        (-1e-17, 0.003, "0.000 ± 0.003"),
        (2 / 3, 1e-15, "0.666667"),
        (3.0, 0.0, "3"),
        (3.0, None, "3 ± ?"),
        (3.0, math.inf, "3 ± ?"),
        (None, None, "undefined"),
        (math.nan, 1.0, "undefined"),
        (-math.inf, 1.0, "−∞"),
    ],
)
def test_digits_end_where_the_error_starts(value, error, text):
    assert spaced(with_error(value, error)) == text


@given(st.floats(-9, 9), st.integers(-200, 200), st.floats(-5, 3))
def test_the_printed_band_is_never_narrower_and_the_value_stays_well_inside(digits, power, share):
    value, error = digits * 10.0**power, 10.0 ** (power + share)
    text = spaced(with_error(value, error, scale=error)).translate(LOWERED)
    shown, band, exponent = re.fullmatch(r"\(?(\S+) ± ([\d.]+)(?:\) × 10(\S+))?", text).groups()
    shown, band = (float(f"{word}e{exponent or 0}") for word in (shown, band))
    assert 0.99999 * error <= band <= 1.34 * error
    assert abs(shown - value) <= 0.2 * error


def test_a_sentence_gives_one_band_for_alike_ends_and_tells_close_ends_apart():
    value, band = map(spaced, in_words([0.0193132, 0.020569], [2.3e-6, 3.6e-6], "m"))
    assert (value, band) == ("between 0.019313 and 0.020569 m", " (each ± 0.000004 m)")
    assert in_words([100000.01, 100000.02], [0, 0]) == ("between 100000.01 and 100000.02", "")
    assert in_words([None, None], [None, None], "m") == ("undefined", "")
    assert "unknown error" in in_words([1.0, 2.0], [None, 0.1])[1]


def test_a_probability_keeps_its_order_of_size_and_its_band():
    value, band = map(spaced, probability_in_words([5.06e-11, 0.002611], [9e-13, 1e-4]))
    assert (value, band) == ("between 5.1 × 10⁻¹¹ and 0.0026", " (each ± 4 % of itself)")
    assert tuple(map(spaced, probability_in_words([0.0031] * 2, [0.4] * 2))) == (
        "0.0031",
        " (± 0.4)",
    )
    assert spaced(probability_in_words([0.99962] * 2, [3e-5] * 2)[0]) == "0.99962"
    assert number(0.02275) == "0.02275"
