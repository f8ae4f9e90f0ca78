import subprocess
import sys

import pytest
from pydantic import ValidationError

from hhtcore.recordings import names
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import BlinkRemoval, Crop, Filter, Gaps
from hhtcore.recordings.settings import Design, RecordingSettings
from hhtcore.recordings.simulation.settings import Simulation

EPOCHS = {"tmin": 0, "tmax": 1}


def test_spelling_makes_no_difference():
    plain = RecordingSettings(
        source="eegmmidb",
        subjects=[1, 2, 3],
        channels=["FC5"],
        reference=["C3", "C4"],
        filter={"highpass": 0.5, "lowpass": 40, "notch": [50, 60]},
        epochs={"events": ["T1", "T2"], "tmin": 0, "tmax": 1},
    )
    odd = RecordingSettings.model_validate(
        {
            "Epochs": {"tmax": "1.0", "tmin": -0.0, "events": ["T2", "T1", "T1"]},
            "filter": {"notch": [60.0, "50"], "LOWPASS": 40.0, "highpass": "0,5"},
            "reference": ["c4", "C3.."],
            "channels": "fc5",
            "crop": None,
            "subjects": ["S003", "001-2"],
            "runs": "ALL",
            "source": " EEGMMIDB",
        }
    )
    assert odd.model_dump_json() == plain.model_dump_json()
    assert RecordingSettings.model_validate(odd.model_dump(mode="json")) == plain
    dumped = odd.preprocessing().model_dump(mode="json")
    assert Preprocessing.model_validate(dumped) == plain.preprocessing()
    assert not {"source", "subjects", "runs", "design"} & set(dumped)
    assert plain.preprocessing().continuous().model_dump(mode="json") == dumped | {"epochs": None}


def test_labels_stay_text_for_files():
    assert RecordingSettings(source="files", files="a.edf", subjects="001").subjects == ("001",)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "egmmidb"}, "Did you mean 'eegmmidb'"),
        ({"source": "gtn", "chanels": ["Pz"]}, "Did you mean 'channels'"),
        ({"source": "gtn", "files": "a.edf"}, "'files' is for source 'files', not 'gtn'"),
        ({"source": "files"}, "needs either 'files'"),
        ({"source": "physionet", "project": "eegmat"}, "needs the key 'version'"),
        ({"source": "physionet", "project": "../x", "version": "1"}, "no slash"),
        ({"source": "eegmmidb", "subjects": 110}, "subject '110'. Allowed: 1 to 109"),
        ({"source": "eegmmidb", "runs": [0]}, "run '0'. Allowed: 1 to 14"),
        ({"source": "gtn", "subjects": 2}, "Allowed: 1, 4, 5, 7"),
        ({"subjects": []}, "empty"),
        ({"filter": {"highpass": 30, "lowpass": 1}}, "must be below lowpass"),
        ({"filter": {"lowpass": True}}, "a number is needed"),
        ({"resample": "1,000"}, "ambiguous"),
        ({"channels": ["c3", "C3"]}, "listed twice"),
        ({"unit": "furlong"}, "unknown unit"),
        ({"epochs": {"events": "S1"}}, "give tmin and tmax"),
        ({"epochs": EPOCHS | {"length": 2}}, "not both"),
        ({"epochs": {"length": 2, "overlap": 2}}, "shorter than length"),
        ({"epochs": EPOCHS | {"baseline": [-1, 0]}}, "within the epoch"),
        ({"design": {"target": "S1"}}, "design needs epochs"),
        ({"epochs": EPOCHS | {"events": "S2"}, "design": {"target": "S1"}}, "unknown event 'S1'"),
        ({"epochs": EPOCHS, "design": {"target": "S1", "nontarget": 1}}, "both a target"),
        ({"simulation": {"sfreq": 100}}, "below half of sfreq"),
    ],
)
def test_bad_settings_name_the_cause(keys, message):
    with pytest.raises(ValidationError, match=message):
        RecordingSettings(**{"source": "simulated", **keys})


def test_a_design_needs_events_and_classes():
    assert RecordingSettings(source="gtn", epochs=EPOCHS).has_design
    assert RecordingSettings(source="eegmmidb", epochs=EPOCHS, design={"target": "T1"}).has_design
    assert not RecordingSettings(source="eegmmidb", epochs=EPOCHS).has_design
    assert not RecordingSettings(source="simulated", epochs={"length": 1}).has_design


def test_every_key_is_documented():
    sections = Filter, Crop, Gaps, BlinkRemoval, EventSettings, Epochs
    for model in (RecordingSettings, Design, Simulation, *sections):
        assert all(field.description for field in model.model_fields.values())


def test_event_names():
    for spelling in ("S1", "S 1", "s  1", "Stimulus/S  1", "1", "S001"):
        assert names.same_event(spelling, "Stimulus/S  1")
    for different in ("S11", "T1", "R1", "Response/R  1", "Event/1"):
        assert not names.same_event(different, "S1")
    assert names.same_event("R1", "Response/R  1")
    assert names.same_event("Target/*", "target/7")
    assert not names.same_event("target/*", "nontarget/7")
    assert names.event_name("auditory/left") == "auditory/left"


def test_channel_names():
    labels = ["Fc5.", "EEG FPZ-Ref", "Fp1-F7", "my channel", "MY CHANNEL"]
    assert [names.channel_name(label) for label in labels] == ["FC5", "Fpz", *labels[2:]]
    wanted = ["fc5", "Fpz", "Fp1", "MY CHANNEL", "My Channel"]
    assert [names.find_channel(name, labels) for name in wanted] == [0, 1, None, 4, None]


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "settings recording sources.listing sources.fetch names",
            "mne pandas scipy matplotlib requests",
        ),
        (
            "preprocessing.chain",
            "hhtcore.recordings.sources.download hhtcore.recordings.sources.fetch",
        ),
    ],
)
def test_imports_stay_light(modules, unwanted):
    imports = "; ".join(f"import hhtcore.recordings.{name}" for name in modules.split())
    script = f"{imports}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not set(unwanted.split()) & set(loaded.stdout.decode().split())
