"""No preprocessing key is forgotten for files that hold epochs, or in the methods paragraph.

A new key needs an entry in `EXAMPLES`. Setting it must then change the epochs of a file that holds
epochs, or be refused for that file. It must also change the methods paragraph.
"""

from dataclasses import replace
from typing import Any, NamedTuple, get_args

import mne
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.core.settings import Settings
from hhtcore.recordings.preprocessing import chain, steps
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import BlinkRemoval
from hhtcore.report.html.methods_text import methods_paragraph
from hhtcore.report.results import StudyResults
from tests.report.studies import recording, write_study

CHANNELS = ["Fz", "Cz", "Pz", "C3", "C4", "Oz", "P3", "P4", "VEOG"]
EPOCHS = {"epochs": {"tmin": -0.1, "tmax": 0.5}}
NUMERIC = {"numeric_files": {"sfreq": 256}}
BY_ICA = {"remove_blinks": {"method": "ica"}}
BY_MODES = {"remove_blinks": {"method": "modes"}}


class Example(NamedTuple):
    value: Any
    context: dict = {}  # noqa: RUF012
    """The settings that the key needs beside it. They are also set for the comparison."""


EXAMPLES = {
    "channels": Example(["Cz"]),
    "channel_types": Example({"VEOG": "eeg"}),
    "bads": Example(["Cz"]),
    "find_bads": Example(True),
    "interpolate_bads": Example(True, {"bads": ["Cz"]}),
    "montage": Example("biosemi64"),
    "add_reference": Example("M1", {"reference": "average"}),
    "reference": Example("average"),
    "filter.highpass": Example(4),
    "filter.lowpass": Example(30),
    "filter.notch": Example(50),
    "resample": Example(100),
    "crop.tmin": Example(1),
    "crop.tmax": Example(3),
    "gaps.padding": Example(False),
    "gaps.flat": Example(False),
    "gaps.saturation": Example(False),
    "gaps.bursts": Example(False),
    "gaps.annotations": Example(False),
    "gaps.pauses": Example(False),
    "gaps.joins": Example(False),
    "gaps.flat_seconds": Example(0.9),
    "gaps.burst_microvolts": Example(9000),
    "remove_blinks.method": Example("regression"),
    "remove_blinks.eye_channels": Example(["Fz"], BY_ICA),
    "remove_blinks.threshold": Example(0.3, BY_ICA),
    "remove_blinks.fmax": Example(5, BY_MODES),
    "remove_blinks.seed": Example(1, BY_ICA),
    "unit": Example("mV", {"gaps": False}),
    "numeric_files.sfreq": Example(256),
    "numeric_files.channel_names": Example(["Cz"], NUMERIC),
    "numeric_files.marker_column": Example("code", NUMERIC),
    "numeric_files.variable": Example("eeg", NUMERIC),
    "numeric_files.channels_in": Example("rows", NUMERIC),
    "xdf_stream": Example("Amp"),
    "allow_truncated": Example(True),
    "events.column": Example("side"),
    "events.file": Example("log.tsv"),
    "events.channel": Example("VEOG"),
    "events.mask": Example(1),
    "events.consecutive": Example(False),
    "events.rename": Example({"rare": "target"}),
    "events.shift": Example(0.03),
    "epochs.events": Example(["rare"], EPOCHS),
    "epochs.tmin": Example(0, EPOCHS),
    "epochs.tmax": Example(0.3, EPOCHS),
    "epochs.length": Example(0.5),
    "epochs.overlap": Example(0.25, {"epochs": {"length": 0.5}}),
    "epochs.baseline": Example([None, 0], EPOCHS),
    "epochs.reject": Example(300, EPOCHS),
    "epochs.clip": Example(30, EPOCHS),
    "epochs.pad": Example(0.1, EPOCHS),
}

NOTHING_TO_ACT_ON = {
    # No format that holds epochs is checked for truncation.
    "allow_truncated",
    # These are for formats that hold no epochs.
    *(key for key in EXAMPLES if key.startswith("numeric_files.")),
    "xdf_stream",
    # These turn off the tests on a continuous file's end and markers. A file with epochs has
    # neither, so it already gets what the key asks for.
    "gaps.padding",
    "gaps.annotations",
    "gaps.pauses",
    "gaps.joins",
}
# Configs with these keys have always run on files with epochs, so they only get a warning.
FINDS_EVENTS = {f"events.{key}" for key in ("column", "file", "channel", "mask", "consecutive")}


def keys_of(model):
    """Return each key of a section, with the keys of its subsections as `section.key`."""
    keys = []
    for name, field in model.model_fields.items():
        types = get_args(field.annotation) or [field.annotation]
        sections = [kind for kind in types if isinstance(kind, type) and issubclass(kind, Settings)]
        if sections:
            keys += [f"{name}.{key}" for key in keys_of(sections[0])]
        else:
            keys.append(name)
    return keys


def with_key(settings, key, value):
    section, _, subkey = key.partition(".")
    if subkey:
        value = with_key(settings.get(section, {}), subkey, value)
    return settings | {section: value}


def without_and_with(key, example, model=Preprocessing):
    return model(**example.context), model(**with_key(example.context, key, example.value))


@pytest.fixture(scope="module")
def epoched_file(tmp_path_factory):
    """Twelve epochs of noise. Four have a fault: flat, saturated, a burst and a large spike.

    The electrode P4 is dead.
    """
    data = 20 * np.random.default_rng(0).standard_normal((12, len(CHANNELS), 201))
    data[:, CHANNELS.index("P4")] /= 20
    data[2, 0, 50:150] = 1
    data[4, 1, 50:80] = 200
    data[6, 2, 100] = 4000
    data[8, 3, 60] = 500
    events = np.column_stack([1000 * np.arange(1, 13), [0] * 12, [1, 2] * 6])
    info = mne.create_info(CHANNELS, 200, ["eeg"] * 8 + ["eog"])
    epochs = mne.EpochsArray(
        1e-6 * data, info, events, -0.2, {"rare": 1, "usual": 2}, verbose=False
    )
    path = tmp_path_factory.mktemp("epoched") / "a-epo.fif"
    epochs.save(path, verbose=False)
    path.with_name("log.tsv").write_text("onset\tside\n5\tleft\n")
    return path


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    root = write_study(tmp_path_factory.mktemp("study"), {"recordings": [recording("1")]})
    return StudyResults(root).datasets[0]


def content_of(path, settings):
    """Return all that later steps use of a file's epochs. A mere note does not count."""
    epoched, _ = chain.read_epoched(path, settings)
    arrays = epoched.data, epoched.times, epoched.onsets, epoched.positions
    return [epoched.channels, epoched.events, *(array.tobytes() for array in arrays)]


def outcome_for_epochs(path, key, without, with_it):
    """Return what a file with epochs does with a key: applied, refused, warned or ignored."""
    try:
        changed = content_of(path, with_it)
    except InputError as error:
        assert "holds epochs" in str(error) and key.partition(".")[0] in str(error)
        return "refused"
    epoched, _ = chain.read_epoched(path, with_it)
    if any(key in warning and "holds epochs" in warning for warning in epoched.warnings):
        return "warned"
    return "ignored" if changed == content_of(path, without) else "applied"


def paragraph(dataset, settings):
    dataset.settings = dataset.settings | settings.model_dump(mode="json")
    return methods_paragraph(dataset)


def test_every_key_has_an_example():
    assert sorted(keys_of(Preprocessing)) == sorted(EXAMPLES)


def test_every_step_has_a_key():
    assert {step.key for step in steps.STEPS} <= set(Preprocessing.model_fields)


@pytest.mark.parametrize("key", EXAMPLES)
def test_a_file_with_epochs_applies_or_refuses_the_key(epoched_file, key):
    outcome = outcome_for_epochs(epoched_file, key, *without_and_with(key, EXAMPLES[key]))
    if key in NOTHING_TO_ACT_ON:
        assert outcome == "ignored"
    elif key in FINDS_EVENTS:
        assert outcome == "warned"
    else:
        assert outcome in ("applied", "refused")


@pytest.mark.parametrize("key", EXAMPLES)
def test_the_methods_paragraph_states_the_key(dataset, key):
    without, with_it = without_and_with(key, EXAMPLES[key])
    assert paragraph(dataset, without) != paragraph(dataset, with_it)


def test_each_way_to_remove_blinks_has_its_own_words(dataset):
    methods = get_args(BlinkRemoval.model_fields["method"].annotation)
    texts = {paragraph(dataset, Preprocessing(remove_blinks=method)) for method in methods}
    assert len(texts) == len(methods)


class WithNewKey(Preprocessing):
    invert: bool = False


def invert(signal, traces, settings, notes):
    return replace(signal, data=-signal.data) if settings.invert else signal


def test_a_forgotten_step_is_noticed(epoched_file, dataset):
    assert set(keys_of(WithNewKey)) - set(EXAMPLES) == {"invert"}
    without, with_it = without_and_with("invert", Example(True), WithNewKey)
    assert outcome_for_epochs(epoched_file, "invert", without, with_it) == "ignored"
    assert paragraph(dataset, without) == paragraph(dataset, with_it)


@pytest.mark.parametrize(("needs_continuous", "outcome"), [(False, "applied"), (True, "refused")])
def test_an_entry_in_the_list_of_steps_is_all_that_a_file_with_epochs_needs(
    epoched_file, monkeypatch, needs_continuous, outcome
):
    step = steps.Step(key="invert", apply=invert, is_linear=True, needs_continuous=needs_continuous)
    longer_list = (*steps.STEPS, step)
    for module in steps, chain:
        monkeypatch.setattr(module, "STEPS", longer_list)
    without, with_it = without_and_with("invert", Example(True), WithNewKey)
    assert outcome_for_epochs(epoched_file, "invert", without, with_it) == outcome
