"""The interface of the code at hand, as plain JSON values.

`0.1.0.json` is what this gave for commit 8c6b611, and the other files are named after their
commits. A released file is never written again.

To pin a commit, unpack `git archive` of it into a new folder, copy this folder's `*.py` into its
`tests/release/`, and run `python -m tests.release.interface` there.
"""

import argparse
import dataclasses
import functools
import inspect
import json
import re
import tempfile
import typing
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import hhtcore
from hhtcore.cli.main import _parser
from hhtcore.config.methods import METHODS
from hhtcore.config.model import Config
from hhtcore.config.study import CLEANING_OPTIONS, load_study, method_grid, study_from
from hhtcore.core.option_types import alternatives
from hhtcore.detection.detectors import DEFAULT_DETECTORS
from hhtcore.detection.fusion import BUILT_IN_DETECTORS
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.storage.parquet import schema_of
from hhtcore.storage.schemas import TABLES
from tests.release.labels import recording_labels
from tests.release.words import column_words

ROOT = Path(__file__).parents[2]
STUDY = Path(__file__).with_name("study.yaml")


def _default(value):
    return "required" if value is inspect.Parameter.empty else repr(value)


def _parameters(function):
    """A parameter that can be given by position must keep its place."""
    found = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        found[parameter.name] = {"default": _default(parameter.default)}
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found[parameter.name]["place"] = place
    return found


def _public(thing):
    if dataclasses.is_dataclass(thing):
        members = {name: True for name in dir(thing) if not name.startswith("_")}
        # Pickles name the module.
        return {"module": thing.__module__, "parameters": _parameters(thing), "members": members}
    if isinstance(thing, type):
        return {"bases": {base.__name__: True for base in thing.__mro__}}
    if callable(thing):
        return {"parameters": _parameters(thing)}
    return {"value": json.loads(json.dumps(thing))} if isinstance(thing, dict) else {}


def _nested(annotation):
    yield annotation
    for member in typing.get_args(annotation):
        yield from _nested(member)


def _config_keys(model):
    keys = {}
    for name, field in model.model_fields.items():
        keys[name] = {"required": field.is_required()}
        if not field.is_required() and not isinstance(field.default, BaseModel):
            keys[name]["default"] = to_jsonable_python(field.default)
        for kind in _nested(field.annotation):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys[name]["keys"] = _config_keys(kind)
            if typing.get_origin(kind) is typing.Literal:
                keys[name]["words"] = dict.fromkeys(typing.get_args(kind), True)
    return keys


def _options(options):
    found = {}
    for name, option in options.items():
        kinds = [kind for kind, _ in alternatives(option.annotation)]
        words = [w for k in kinds if typing.get_origin(k) is typing.Literal for w in k.__args__]
        found[name] = {"default": _default(option.default), "words": dict.fromkeys(words, True)}
    return found


def _commands():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: repr(action.default)
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in commands.choices.items()
    }


def _rules():
    text = "".join(
        p.read_text() for p in [*ROOT.glob("workflow/rules/*"), ROOT / "workflow/Snakefile"]
    )
    return dict.fromkeys(re.findall(r"^rule (\w+):", text, re.MULTILINE), True)


def _result_paths():
    """What lies under `work/` is the workflow's own."""
    jobs = plan_study(load_study([STUDY], {})).jobs.values()
    return {path: True for job in jobs for path in job.outputs if "/work/" not in path}


def _variant_names():
    """The name of every method with its defaults, and of every detector."""
    methods = dict.fromkeys(METHODS) | {"waveform_mp": {"waveforms": [[1, 2, 1]]}}
    dataset = {"source": "simulated", "epochs": {"tmin": 0, "tmax": 1}}
    config = {"datasets": {"d": dataset}, "methods": methods, "detectors": list(BUILT_IN_DETECTORS)}
    study = study_from(config, (ROOT,))
    return {
        variant.method: variant.name for variant in study.datasets[0].variants + study.detectors
    }


def _in_a_new_folder(make):
    with tempfile.TemporaryDirectory() as folder:
        return make(Path(folder))


@functools.cache
def interface():
    return {
        "python": {name: _public(getattr(hhtcore, name)) for name in hhtcore.__all__},
        "config": _config_keys(Config),
        "methods": {name: _options(method_grid(name).options) for name in METHODS},
        "cleaning": _options(CLEANING_OPTIONS),
        "detectors": {name: _options(d.options) for name, d in BUILT_IN_DETECTORS.items()},
        "default detectors": list(DEFAULT_DETECTORS),
        "commands": _commands(),
        "rules": _rules(),
        "profiles": {path.name: True for path in ROOT.glob("profiles/*")},
        "variant names": _variant_names(),
        "result paths": _result_paths(),
        "columns": {name: {f.name: str(f.type) for f in schema_of(name)} for name in TABLES},
        "labels": _in_a_new_folder(recording_labels),
        "words": _in_a_new_folder(column_words),
    }


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1, sort_keys=True))
