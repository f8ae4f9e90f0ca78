"""The base of every config section."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from hhtcore.core.errors import InputError, unknown


class Settings(BaseModel):
    """A frozen section whose keys may have any case. A field's docstring is its documentation."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )

    @classmethod
    def spelt_out(cls, given: Any) -> Any:
        """Turn a short form of the section into its keys."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls.spelt_out(given)
        if not isinstance(given, dict):
            return given
        section = {}
        for key, value in given.items():
            name = str(key).strip().lower()
            if name not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields))
            if name in section:
                raise InputError(f"the key '{name}' is given twice.")
            section[name] = value
        return section
