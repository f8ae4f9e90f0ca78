"""The manual's generated tables. Run this module to rewrite them."""

import inspect
import itertools
import json
import re
from typing import Annotated, Literal, get_args, get_origin

from numpydoc.docscrape import NumpyDocString
from pydantic_core import to_jsonable_python

import hhtcore
from hhtcore.config.methods import METHODS
from hhtcore.config.model import Config, DatasetSettings, Limits, Storage
from hhtcore.config.study import CLEANING_OPTIONS, method_grid
from hhtcore.core.loading import load_object
from hhtcore.detection.fusion import BUILT_IN
from hhtcore.detection.settings import Evaluation
from hhtcore.erp.settings import Erp
from hhtcore.recordings.preprocessing.settings import (
    BlinkRemoval,
    Crop,
    Epochs,
    EventSettings,
    Filter,
    Gaps,
)
from hhtcore.recordings.settings import Design
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.statistics.settings import Aperiodic, Condition, Contrast, Participants, TimeCourse
from hhtcore.storage.schemas import KEYS, TABLES
from tests.docs.pages import PAGES

SECTIONS = {
    "Top level": Config,
    "`datasets.<name>`": DatasetSettings,
    "`filter`": Filter,
    "`crop`": Crop,
    "`gaps`": Gaps,
    "`remove_blinks`": BlinkRemoval,
    "`events`": EventSettings,
    "`epochs`": Epochs,
    "`design`": Design,
    "`participants`": Participants,
    "`conditions.<name>`": Condition,
    "`contrasts.<name>`": Contrast,
    "`time_course`": TimeCourse,
    "`aperiodic`": Aperiodic,
    "`simulation`": Simulation,
    "`evaluation`": Evaluation,
    "`erp`": Erp,
    "`storage`": Storage,
    "`limits`": Limits,
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(" ".join(c.split()) for c in line) + " |" for line in lines)


def shown(default):
    if default is inspect.Parameter.empty:
        return "required"
    plain = to_jsonable_python(default)
    return "" if isinstance(plain, dict | None) else "`" + json.dumps(plain).replace('"', "") + "`"


def config_keys():
    def row(name, field):
        return [
            f"`{name}`",
            "required" if field.is_required() else shown(field.default),
            field.description,
        ]

    return "\n\n".join(
        f"### {title}\n\n"
        + table(["Key", "Default", "Meaning"], [row(*item) for item in model.model_fields.items()])
        for title, model in SECTIONS.items()
    )


def meanings(function):
    """The first paragraph on each parameter in a docstring, so that each is said once."""
    found = {}
    for parameter in NumpyDocString(inspect.getdoc(function))["Parameters"]:
        paragraph = " ".join(itertools.takewhile(bool, parameter.desc))
        for name in parameter.name.split(", "):
            found[name] = paragraph.replace("``", "`")
    return found


def choices(annotation):
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    if get_origin(annotation) is not Literal:
        return ""
    return " One of " + ", ".join(f"`{value}`" for value in get_args(annotation)) + "."


def option_rows(options, meaning):
    return [
        [f"`{name}`", shown(option.default), meaning[name] + choices(option.annotation)]
        for name, option in options.items()
    ]


def option_table(options, meaning):
    return table(["Option", "Default", "Meaning"], option_rows(options, meaning))


def listed(options):
    return ", ".join(
        f"`{k}`" + (f" ({shown(o.default)})" if shown(o.default) else "")
        for k, o in options.items()
    )


def methods():
    sifting, parts = method_grid("emd").options, []
    for name, method in METHODS.items():
        function, options = load_object(method.function), method_grid(name).options
        text = f"### `{name}`\n\n{method.description[0].upper()}{method.description[1:]}: "
        text += f"`hhtcore.{method.function.partition(':')[2]}`, which gives "
        text += "a spectrum." if method.kind == "spectrum" else f"{method.kind}."
        if name != "emd" and set(sifting) <= set(options):
            text += " It takes the options of `emd`."
            options = {key: option for key, option in options.items() if option != sifting.get(key)}
        meaning = meanings(hhtcore.emd) | meanings(function)
        parts.append(f"{text}\n\n{option_table(options, meaning)}" if options else text)
    return "\n\n".join(parts)


def cleaning():
    meaning = meanings(hhtcore.rebuild) | {"format": "The format of the cleaned files."}
    return option_table(CLEANING_OPTIONS, meaning)


DETECTOR_OPTIONS = {
    "channel": "The channel that a rule reads; by default Pz, or the nearest to it.",
    "tmin": "The start of the stretch that is read, in seconds from the event.",
    "tmax": "The end of that stretch, in seconds from the event; without one, the epoch's end.",
    "fmax": "Only modes or atoms slower than this count, in Hz.",
    "min_scale": "Only atoms at least this wide count, in seconds.",
    "frequency": "The middle of the octave that the Mexican hats span, in Hz.",
    "clip": "Voltages are limited to this size, in µV; `null` leaves them.",
    "max_shift": "How far a trial is also tried earlier and later, in fiftieths of the stretch. "
    "`auto` lets each fold choose among 0, 2 and 4 from its training trials.",
    "members": "The detectors that are [combined](detection.md#fusion); by default nine.",
    "n_windows": "The number of equal windows whose mean voltages are the features.",
}


def detectors():
    options = {name: d.options for name, d in BUILT_IN.items()}
    rows = [[f"`{name}`", d.needs, listed(options[name])] for name, d in BUILT_IN.items()]
    used = dict.fromkeys(key for own in options.values() for key in own)
    return "\n\n".join(
        [
            table(["Detector", "Reads", "Options (defaults)"], rows),
            table(["Option", "Meaning"], [[f"`{key}`", DETECTOR_OPTIONS[key]] for key in used]),
        ]
    )


def columns(of):
    return table(["Column", "Type", "Meaning"], [[f"`{c.name}`", c.type, c.meaning] for c in of])


def tables():
    def keys(spec):
        return (
            " Keys: " + ", ".join(f"`{key}`" for key in spec.keys.split()) + "."
            if spec.keys
            else ""
        )

    return "\n\n".join(
        f"### {name}\n\nOne row per {spec.rows}.{keys(spec)}\n\n{columns(spec.columns)}"
        for name, spec in TABLES.items()
    )


GENERATED = {
    "config keys": config_keys,
    "methods": methods,
    "cleaning options": cleaning,
    "detectors": detectors,
    "key columns": lambda: columns(KEYS),
    "tables": tables,
}


def regenerated(text):
    return re.sub(
        r"<!-- generated: (.*?) -->\n.*?<!-- end -->",
        lambda match: f"<!-- generated: {match[1]} -->\n{GENERATED[match[1]]()}\n<!-- end -->",
        text,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text()))
