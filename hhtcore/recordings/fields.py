"""The types of config fields that hold names. The types of numbers are in `core.option_types`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from hhtcore.core.errors import InputError
from hhtcore.recordings.names import event_name, natural_key


def as_text(value: Any) -> Any:
    """Turn a name that YAML has read as a number, such as the subject 7, back into text."""
    if isinstance(value, bool):
        raise InputError(f"a name is needed, got {str(value).lower()}; put it in quotes.")
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return value.strip() if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """Let a single value stand for a list of that value, and refuse an empty list."""
    if isinstance(value, dict):
        raise InputError(f"a name or a list of names is needed, got {value!r}.")
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError("the list is empty; give at least one value, or leave the key out.")
    return values


def _sorted_event_names(names: tuple[str, ...]) -> tuple[str, ...]:
    distinct = {event_name(name) for name in names}
    return tuple(sorted(distinct, key=natural_key))


Text = Annotated[str, Field(min_length=1), BeforeValidator(as_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
Events = Annotated[Texts, AfterValidator(_sorted_event_names)]
