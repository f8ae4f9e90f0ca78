"""A value of the wrong kind is refused in our words, whichever key it is given to."""

import typing

import pytest
from pydantic import BaseModel

from hhtcore import InputError
from hhtcore.config.loading import validate
from hhtcore.config.model import Config

WRONG_VALUES = [None, True, -1, 0.5, 10**12, float("inf"), "", "word"]
WRONG_VALUES += [[], [1], [1, 2, 3], ["a", "b"], [None], {}, {"a": 1}, {None: 1}]
DATASET = "datasets.x"


def types_in(annotation):
    yield annotation
    for member in typing.get_args(annotation):
        yield from types_in(member)


def keys_of(model, prefix=""):
    """Every key, with `x` wherever the user chooses a name."""
    for name, field in model.model_fields.items():
        key, kinds = prefix + name, list(types_in(field.annotation))
        yield key
        if any(typing.get_origin(kind) is dict for kind in kinds):
            key += ".x"
            yield key
        for kind in kinds:
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from keys_of(kind, f"{key}.")


def refusal(key, value):
    config = section = {"datasets": {"x": {"source": "simulated"}}}
    *parents, last = key.split(".")
    for parent in parents:
        section = section.setdefault(parent, {})
    section[last] = value
    try:
        validate(Config, config)
    except InputError as error:
        return error
    return None


def test_no_key_is_refused_in_the_words_of_pydantic():
    keys = list(keys_of(Config))
    assert f"{DATASET}.contrasts.x.groups" in keys
    for key in keys:
        for value in WRONG_VALUES:
            error = refusal(key, value)
            if error is None:
                continue
            message = str(error)
            assert message.startswith(key.partition(".")[0]), message
            assert "\n" not in message
            assert "config reference" not in message, error.__cause__  # a kind without words
            for detail in error.__cause__.errors():
                assert detail["msg"].lower() not in message.lower()


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("threads", 1.5, "must be a whole number from 1 up, got 1.5."),
        ("threads", None, "must be a whole number from 1 up, got no value."),
        ("claims", "perhaps", "must be true or false, got 'perhaps'."),
        ("storage", True, "must be a section such as {key: value}, got true."),
        ("datasets", {}, "must have at least 1 entry, got {}."),
        ("bands", {"": [1, 2]}, "each name must be text that is not empty, got ''."),
        ("bands.alpha", [8], "must be a list of 2 values, got [8]."),
        ("bands.alpha", [8, 10, 13], "must be a list of 2 values, got [8, 10, 13]."),
        (f"{DATASET}.resample", 0, "must be a number above 0, got 0."),
        (f"{DATASET}.filter.notch", [50, "mains"], "must be a number above 0, got 'mains'."),
        (f"{DATASET}.events.consecutive", 5, "must be true or false, or 'increasing', got 5."),
    ],
)
def test_a_refusal_names_the_key_what_it_allows_and_the_value(key, value, expected):
    assert str(refusal(key, value)) == f"{key}: {expected}"


def test_a_name_that_is_a_number_or_has_brackets_is_part_of_the_key():
    for name in 2024, "pilot [old]":
        with pytest.raises(InputError) as error:
            validate(Config, {"datasets": {name: {}}})
        assert str(error.value).startswith(f"datasets.{name}.source: ")
