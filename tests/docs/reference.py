"""The manual's generated tables. Run this module to rewrite them."""

import inspect
import itertools
import json
import re
from typing import Annotated, Literal, get_args, get_origin

from numpydoc.docscrape import NumpyDocString
from pydantic_core import to_jsonable_python

import hhtcore
from hhtcore.classification.settings import Problem
from hhtcore.config.methods import METHODS
from hhtcore.config.model import Config, DatasetSettings, Limits, Storage
from hhtcore.config.study import CLEANING_OPTIONS, method_grid
from hhtcore.core.loading import load_object
from hhtcore.detection.fusion import BUILT_IN_DETECTORS
from hhtcore.detection.settings import Evaluation
from hhtcore.erp.settings import Component, Erp
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.trial_filter import FollowedBy
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.signal_settings import BlinkRemoval, Crop, Filter, Gaps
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
    "`followed_by`": FollowedBy,
    "`components.<name>`": Component,
    "`contrasts.<name>`": Contrast,
    "`classify.<name>`": Problem,
    "`time_course`": TimeCourse,
    "`aperiodic`": Aperiodic,
    "`simulation`": Simulation,
    "`evaluation`": Evaluation,
    "`erp`": Erp,
    "`storage`": Storage,
    "`limits`": Limits,
}


def markdown_table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(cell.split()) for cell in cells) + " |"

    return "\n".join(line(cells) for cells in [header, ["---"] * len(header), *rows])


def shown(default):
    if default is inspect.Parameter.empty:
        return "required"
    plain = to_jsonable_python(default)
    if isinstance(plain, dict | None):
        return ""
    return "`" + json.dumps(plain).replace('"', "") + "`"


def config_keys():
    sections = []
    for title, model in SECTIONS.items():
        rows = []
        for name, field in model.model_fields.items():
            default = "required" if field.is_required() else shown(field.default)
            rows.append([f"`{name}`", default, field.description])
        sections.append(f"### {title}\n\n" + markdown_table(["Key", "Default", "Meaning"], rows))
    return "\n\n".join(sections)


def meanings(function):
    """Return the first paragraph about each parameter in a function's docstring."""
    paragraphs = {}
    for parameter in NumpyDocString(inspect.getdoc(function))["Parameters"]:
        paragraph = " ".join(itertools.takewhile(bool, parameter.desc))
        for name in parameter.name.split(", "):
            paragraphs[name] = paragraph.replace("``", "`")
    return paragraphs


def choices(annotation):
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    if get_origin(annotation) is not Literal:
        return ""
    return " One of " + ", ".join(f"`{value}`" for value in get_args(annotation)) + "."


def option_table(options, meaning):
    rows = [
        [f"`{name}`", shown(option.default), meaning[name] + choices(option.annotation)]
        for name, option in options.items()
    ]
    return markdown_table(["Option", "Default", "Meaning"], rows)


def options_with_defaults(options):
    texts = []
    for name, option in options.items():
        default = shown(option.default)
        texts.append(f"`{name}` ({default})" if default else f"`{name}`")
    return ", ".join(texts)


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
    "channel": "The channel that a rule reads. The default is Pz, or the channel nearest to Pz.",
    "tmin": "The start of the time window that the detector reads, in seconds from the event.",
    "tmax": "The end of the time window that the detector reads, in seconds from the event. "
    "Without a value, the window ends where the epoch ends.",
    "fmax": "The detector uses only IMFs or atoms that are slower than this frequency, in Hz.",
    "min_scale": "The detector uses only atoms that are at least this wide, in seconds.",
    "frequency": "The centre frequency of the Mexican hat wavelets, in Hz. They span one octave.",
    "clip": "Voltages are clipped to plus or minus this value, in µV. `null` turns clipping off.",
    "max_shift": "How far each trial is also shifted earlier and later to find its best fit, in "
    "steps of 1/50 of the time window. With `auto`, each fold chooses 0, 2 or 4 steps from its "
    "training trials.",
    "members": "The detectors that the [fusion](detection.md#fusion) combines. "
    "The default is a set of nine.",
    "n_windows": "The number of equal parts that the time window is cut into. "
    "The mean voltage of each part is one feature.",
}


def detectors():
    detector_rows = [
        [f"`{name}`", detector.needs, options_with_defaults(detector.options)]
        for name, detector in BUILT_IN_DETECTORS.items()
    ]
    options = dict.fromkeys(
        name for detector in BUILT_IN_DETECTORS.values() for name in detector.options
    )
    option_rows = [[f"`{name}`", DETECTOR_OPTIONS[name]] for name in options]
    return "\n\n".join(
        [
            markdown_table(["Detector", "Reads", "Options (defaults)"], detector_rows),
            markdown_table(["Option", "Meaning"], option_rows),
        ]
    )


def column_table(columns):
    rows = [[f"`{column.name}`", column.type, column.meaning] for column in columns]
    return markdown_table(["Column", "Type", "Meaning"], rows)


def tables():
    sections = []
    for name, table in TABLES.items():
        introduction = f"One row per {table.rows}."
        if table.keys:
            introduction += " Keys: " + ", ".join(f"`{key}`" for key in table.keys) + "."
        if table.wide is None:
            introduction += " This table has no wide form."
        sections.append(f"### {name}\n\n{introduction}\n\n{column_table(table.columns)}")
    return "\n\n".join(sections)


GENERATED = {
    "config keys": config_keys,
    "methods": methods,
    "cleaning options": cleaning,
    "detectors": detectors,
    "key columns": lambda: column_table(KEYS),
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
