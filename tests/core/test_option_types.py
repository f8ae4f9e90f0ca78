"""A function's option and a config's field of the same type read a value in the same way."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import create_model

from hhtcore.config.loading import validate
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import (
    Count,
    Natural,
    NonNegative,
    Number,
    Positive,
    Range,
    Share,
    Whole,
    convert,
    one_of,
)
from hhtcore.core.options import checked
from hhtcore.core.settings import Settings

Dtype = Annotated[str, one_of("dtype", ["float32", "Float64"])]
TYPES = {
    "Whole": Whole,
    "Natural": Natural,
    "Count": Count,
    "Number": Number,
    "NonNegative": NonNegative,
    "Positive": Positive,
    "Share": Share,
    "Range": Annotated[int, Range(2, 9)],
    "one_of": Dtype,
}
AWKWARD_VALUES = [
    *(0, 3, -3, 3.0, 0.5, -0.0, 2**53 + 1, 10**400, np.nan, np.inf, True, False, None, 1j),
    *("3", " 3 ", "3.0", "3,0", "0,5", "0,500", "1,200", "−3", "−0,5", "-0", "1e3", "1_000"),
    *("", "nan", "inf", "true", "three", "1,2,3", "9007199254740993", " FLOAT32 ", "float46"),
    *(np.int8(3), np.float32(0.5), np.array(3.0), Decimal("0.5"), Fraction(1, 3), [3], {"a": 3}),
]


def readers(annotation):
    """Return two functions that read a value: as an option of a call, and as a config's field."""

    @checked
    def call(*, size: annotation):
        return size

    section = create_model("Section", __base__=Settings, size=(annotation, ...))
    return (lambda value: call(size=value)), (lambda value: validate(section, {"size": value}).size)


def outcome(read, value):
    """Return the value's repr, which shows its type and sign, or the error without the name."""
    try:
        return repr(read(value))
    except InputError as error:
        assert str(error).startswith("size")
        return str(error)[str(error).index(" must be ") :]


@pytest.mark.parametrize("annotation", TYPES.values(), ids=TYPES)
def test_a_call_and_a_config_give_the_same_value_or_the_same_refusal(annotation):
    by_call, by_config = readers(annotation)
    for value in AWKWARD_VALUES:
        assert outcome(by_call, value) == outcome(by_config, value), value


@pytest.mark.parametrize(
    ("annotation", "value", "expected"),
    [
        (Positive, "0,500", 0.5),
        (Positive, Decimal("0.5"), 0.5),
        (Positive, np.array(3), 3.0),
        (Number, "−0,5", -0.5),
        (Number, -0.0, 0.0),
        (NonNegative, -0.0, -0.0),  # the names of variants show the sign
        (Count, "3,0", 3),
        (Count, "1e3", 1000),
        (Natural, "9007199254740993", 2**53 + 1),
        (Dtype, " FLOAT64 ", "Float64"),
        (Dtype, np.dtype("float32"), "float32"),
    ],
)
def test_values_are_read_as_people_write_them(annotation, value, expected):
    for read in readers(annotation):
        assert repr(read(value)) == repr(expected)


@pytest.mark.parametrize(
    ("annotation", "value", "message"),
    [
        (Positive, 0, "a number above 0, got 0"),
        (Positive, "1,200", "'1,200'.*ambiguous"),
        (Positive, 10**400, "a number above 0"),
        (Number, "nan", "must be a number, got 'nan'"),
        (Count, True, "not true or false"),
        (Whole, "0,5", "a whole number, got '0,5'"),
        (Share, 1, "between 0 and 1"),
        (Dtype, "flaot32", "Did you mean 'float32'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_names_the_cause(annotation, value, message):
    for read in readers(annotation):
        with pytest.raises(InputError, match=message):
            read(value)


def test_a_literal_is_read_like_one_of():
    literal = Literal["float32", "Float64"]
    for value in AWKWARD_VALUES:
        assert outcome(lambda v: convert("size", v, literal), value) == outcome(
            lambda v: convert("size", v, Dtype), value
        )


@pytest.mark.parametrize("text", ["0,5", "1,200", "−3"])
def test_an_option_that_may_be_text_keeps_a_comma(text):
    assert convert("size", text, float | str) == text


def test_the_library_does_not_import_pydantic():
    script = "import sys, hhtcore; hhtcore.welch([1, 2], '0,5'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"pydantic", "pydantic_core"}.isdisjoint(modules)
