"""Reading a config from a file or a command line, and validating it."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from hhtcore.config.validation_errors import explain
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text
from hhtcore.core.secrets import without_secrets
from hhtcore.core.settings import Settings

DEFAULT_CONFIG = Path("config/config.yaml")

Section = TypeVar("Section", bound=Settings)


def _refuse_decimal_commas(node: yaml.MappingNode) -> None:
    """Refuse ``{tmin: 0,5}``, which YAML reads as the value 0 and a key 5 with no value."""
    if not node.flow_style:
        return
    for (_, previous_value), (key, value) in itertools.pairwise(node.value):
        follows_without_space = key.start_mark.index == previous_value.end_mark.index + 1
        if follows_without_space and str(key.value).isdigit() and value.value == "":
            problem = f"write {previous_value.value},{key.value} with a decimal point"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)


def _refuse_repeated_keys(node: yaml.MappingNode) -> None:
    """Refuse a key that is given twice, where YAML would silently use the last value."""
    seen = set()
    for key, _ in node.value:
        if not isinstance(key, yaml.ScalarNode):
            continue
        if key.value in seen:
            problem = f"'{key.value}' is given twice"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        seen.add(key.value)


class _Loader(yaml.SafeLoader):
    """A YAML loader that keeps labels such as ``010`` and dates as text, and refuses two slips."""

    def construct_whole_number(self, node: yaml.ScalarNode) -> int | str:
        """Read only plain decimal numbers. YAML would read the subject ``010`` as 8."""
        is_decimal = re.fullmatch(r"[-+]?(0|[1-9]\d*)", node.value)
        return int(node.value) if is_decimal else node.value

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        _refuse_decimal_commas(node)
        _refuse_repeated_keys(node)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_whole_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def default_config_for(directory: Path) -> Path:
    """Return the config that a command reads if none is named.

    It is looked for in the folder given by ``--directory``, and then in the current folder.
    """
    in_directory = directory / DEFAULT_CONFIG
    return in_directory if in_directory.exists() else DEFAULT_CONFIG


def _yaml_hint(error: yaml.MarkedYAMLError) -> str:
    """Name the usual causes of an error in a file's syntax, which PyYAML words for programmers."""
    if not isinstance(error, yaml.parser.ParserError | yaml.scanner.ScannerError):
        return ""
    return (
        " Check the indentation and the brackets there. A text that starts with { or *, or that "
        'holds ": ", needs quotes, as in labels: "{subject}.edf".'
    )


def read_config(path: Path) -> dict[str, Any]:
    if path == DEFAULT_CONFIG and not path.exists():
        raise InputError(
            f"there is no {path} here. Write one with `hht init`, or name another config with "
            "--configfile."
        )
    text = read_text(path)
    if path.suffix == ".json":
        text = text.expandtabs()  # JSON may be indented with tabs, which YAML refuses
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML: {error.problem}.{_yaml_hint(error)}"
        ) from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {error}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected keys such as 'study' and 'datasets'.")
    return content


def assignments(words: Sequence[str]) -> dict[str, Any]:
    """Read ``key=value`` words from a command line. Values are YAML, as in a config."""
    values = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"expected key=value, got {without_secrets(word)!r}.")
        try:
            values[key] = yaml.load(text, _Loader)
        except yaml.YAMLError as error:
            raise InputError(
                f"the value of {without_secrets(word)!r} is not valid YAML."
            ) from error
    return values


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with the values of `changes`. A section that both have is merged key by key."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def validate(model: type[Section], content: Mapping[str, Any]) -> Section:
    """Return `content` as a `model`, or raise an `InputError` of one line that names the key."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(without_secrets(explain(error))) from error
