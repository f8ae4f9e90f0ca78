"""The base of every config section."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from hhtcore.core.errors import InputError, unknown_name_message


class Settings(BaseModel):
    """A section of the config. Keys may have any case, and the manual shows their docstrings."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )

    @classmethod
    def expand_short_form(cls, written: Any) -> Any:
        """Expand a short form of the section, such as ``true``, into its keys and values."""
        return written

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, written: Any) -> Any:
        written = cls.expand_short_form(written)
        if not isinstance(written, dict):
            return written
        section = {}
        for key, value in written.items():
            name = str(key).strip().lower()
            if name not in cls.model_fields:
                raise InputError(unknown_name_message("key", key, cls.model_fields))
            if name in section:
                raise InputError(f"the key '{name}' is given twice.")
            section[name] = value
        return section
