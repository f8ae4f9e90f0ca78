"""A job's recipe: everything that decides its outputs, apart from the jobs before it."""

import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel

from hhtcore.core.code import PACKAGE, module_digests, source_of, template_digest
from hhtcore.pipeline.tasks import Task

_MODULES_WITHOUT_EFFECT = {
    "hhtcore.version",
    "hhtcore.core.progress",
    "hhtcore.config.methods",  # a job has the entries that it uses in its recipe
    "hhtcore.recordings.sources.fetch",  # what it delivers is pinned by checksums
}


class Recipe(NamedTuple):
    settings: Mapping[str, Any]
    """The task's fields."""
    content: Mapping[str, Any]
    """The inputs that no other job makes, such as the checksums of a recording's files."""
    code: Mapping[str, str]
    """A checksum of each source file that the job runs."""


def _plain(value: Any) -> Any:
    """Turn a model or a dataclass into a dict, without the fields that cannot change a result."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value) if field.compare}
    raise TypeError(f"A task cannot hold {type(value).__name__}, which has no form in JSON.")


def as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=_plain)


def digest(value: Any) -> str:
    """Return a short checksum of a value's JSON form."""
    return hashlib.sha256(as_json(value).encode()).hexdigest()[:20]


@functools.cache
def _code_checksums(*roots: str) -> Mapping[str, str]:
    """Return the checksums of these modules, of their imports from hhtcore, and of templates."""
    code = {}
    for module, checksum in module_digests(*roots, without=_MODULES_WITHOUT_EFFECT).items():
        source = source_of(module)
        assert source is not None  # it was just read
        code[source.relative_to(PACKAGE).as_posix()] = checksum
        if source.name == "__init__.py":
            for template in source.parent.glob("templates/[!.]*"):
                code[template.relative_to(PACKAGE).as_posix()] = template_digest(template)
    return code


def step_module(task: Task) -> str:
    return f"hhtcore.pipeline.steps.{task.step}"


def recipe_of(task: Task, content: Mapping[str, Any], functions: Sequence[str]) -> Recipe:
    """Return a task's recipe. `functions` lists each ``module:name`` that its step loads."""
    loaded = (function.partition(":")[0] for function in functions)
    return Recipe(_plain(task), content, _code_checksums(step_module(task), *loaded))
