"""Which channels are EEG, which are bad, and where they lie."""

import json

import mne
import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.positions import position_in, scalp_positions
from tests.recordings.samples import (
    as_raw,
    noises,
    notes_text,
    read,
    write_brainvision,
    write_edf,
    write_signals,
    write_table,
)

N = 4000
SLOW = np.sin(np.arange(N) / 120)
CAP = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
BIOSEMI = [f"{letter}{number}" for letter in "ABCD" for number in range(1, 33)]


def numbered(prefix, n):
    return [f"{prefix}{number}" for number in range(1, n + 1)]


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (["C3", "C4", "M1", "M2"], ["LOC", "ROC", "Chin", "L Leg", "AIRFLOW", "SNORE"]),
        (["Fz", "Cz", "Pz"], ["HEO", "VEO"]),
        (
            ["F3-M2", "C4-M1", "O1M2"],
            ["E1-M2", "E2-M2", "Kinn", "Bein li", "Gurt", "Lage", "Mikro"],
        ),
        (["EEG Fpz-Cz"], ["Puls", "Licht"]),
        (["EEG", "EEG(sec)"], ["EOG(L)", "SaO2"]),
        ([*CAP, "T1", "T2"], ["POL E", "POL $A1", "POL X1", "POL DC01", "EEG 27-REF", "IBI"]),
        ([*CAP, "CB1", "LM"], ["X1", "X2", "X3", "X4", "X5", "Diode"]),
        (CAP, ["EEG A2-A1"]),
        ([*numbered("E", 32), "Cz"], ["Belt", "Lamp"]),
        (BIOSEMI, ["EXG1", "Erg1", "Plet"]),
        (numbered("Ch", 8), ["Sample Index", "Analog 0"]),
        (["EEG 1", "EEG 2"], ["Light"]),
        (["Fz", "Cz", "Pz", "Oz"], numbered("Ch", 16)[4:]),
        ([*CAP, "POL Fpz", "FCz(ref)", "Cz'"], ["EEG X1", "EEG Heart", *numbered("DIF", 45)]),
        (["Fp1F7", "EEG:C3", "EEG C4-CLE"], ["Position"]),
        ([*numbered("L", 8), "L4a"], ["Lamp"]),
        (numbered("EXG Channel ", 8), ["Accel Channel 0"]),
        (["left ear", "right ear", "neck"], []),
        (
            [f"{a}{b}" for a in ("LL", "RL", "LM", "RM") for b in ("Pf", "Fr", "Te", "Oc")]
            + ["A2"],
            [],
        ),
    ],
)
def test_the_montage_decides_where_all_signals_look_alike(tmp_path, eeg, others):
    epoched = read(write_signals(tmp_path / "a.edf", noises(others[:1] + eeg + others[1:])))
    assert epoched.channels == tuple(eeg)
    left_out = {use.channel: use.reason for use in epoched.channel_uses if use.use == "left out"}
    assert list(left_out) == others
    assert all(
        name in notes_text(epoched) and why in notes_text(epoched) for name, why in left_out.items()
    )


@pytest.mark.parametrize("names", [numbered("Ch", 5), ["one", "two", "three", "four", "five"]])
@pytest.mark.parametrize(
    ("sensor", "reason"),
    [
        (np.arange(N) % 256, "counts up"),
        (np.arange(N) // 700 % 3, "holds steps"),
        ((0.9 * SLOW + noises("x", size=0.1)["x"], "V"), "far larger"),
        (noises("x", size=0.01)["x"], "far smaller"),
        ((SLOW, "%"), "unit of voltage"),
    ],
)
def test_the_signal_decides_where_the_names_do_not(tmp_path, names, sensor, reason):
    epoched = read(write_signals(tmp_path / "a.edf", noises(names[:-1]) | {names[-1]: sensor}))
    assert epoched.channels == tuple(names[:-1])
    assert reason in notes_text(epoched)


def test_channels_of_no_known_montage_are_noted_as_assumed(tmp_path):
    epoched = read(write_signals(tmp_path / "a.edf", noises(["left ear", "neck"])))
    assert "no known montage: left ear and neck" in notes_text(epoched)


def test_oxygen_is_not_the_electrode_o2(tmp_path):
    signals = noises(["C3", "C4"]) | {"O2": (97 + SLOW, "%")}
    assert read(write_signals(tmp_path / "a.edf", signals)).channels == ("C3", "C4")


def test_sensors_enter_no_average(tmp_path):
    eeg = noises([f"EEG {name}-Ref" for name in CAP])
    inputs = {f"POL DC{n:02}": (SLOW * n, "V") for n in range(1, 5)} | {"POL $A1": (SLOW, "V")}
    path = write_signals(tmp_path / "a.edf", eeg | inputs)
    expected = eeg["EEG Cz-Ref"] - np.mean(list(eeg.values()), axis=0)
    epoched = read(path, reference="average", channels="Cz")
    np.testing.assert_allclose(epoched.data[0, 0], expected, atol=0.01)
    assert "POL DC04" in notes_text(epoched)


def test_channel_types_overrule_every_guess(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(["Fz", "Cz", "Pz", "EXG1", "ear"]))
    types = {"exg1": "EEG", "ear": "eeg", "Fz": "eog"}
    assert read(path, channel_types=types).channels == ("Cz", "Pz", "EXG1", "ear")
    with pytest.raises(InputError, match="channel_types: there is no channel 'Oz'"):
        read(path, channel_types={"Oz": "eog"})


def test_an_outsized_electrode_stays_with_a_warning(tmp_path):
    epoched = read(write_signals(tmp_path / "a.edf", noises(CAP[:5]) | noises(["T7"], size=400)))
    assert "T7" in epoched.channels
    (warning,) = epoched.warnings
    assert "30 times as large" in warning and "T7" in warning
    assert f"Warning: {warning}" in epoched.notes


def test_a_table_of_channels_gives_types_and_bad_ones(tmp_path):
    signals = noises(["Fz", "Cz", "AUX1", "E65"]) | noises(["T7"], size=500)
    path = write_signals(tmp_path / "sub-01_task-a_eeg.edf", signals)
    rows = [(n, "EOG" if n == "E65" else "EEG", "bad" if n == "T7" else "good") for n in signals]
    write_table(tmp_path / "sub-01_task-a_channels.tsv", ("name", "type", "status"), *rows)
    epoched = read(path, reference="average")
    good = np.array([signals[name] for name in ("Fz", "Cz", "AUX1")])
    assert epoched.channels == ("Fz", "Cz", "AUX1")
    np.testing.assert_allclose(epoched.data[0], good - good.mean(axis=0), atol=0.01)
    assert "E65 (typed so in channels.tsv)" in notes_text(epoched)
    assert "marked bad: T7 (by channels.tsv)" in notes_text(epoched)


@pytest.mark.parametrize("stated", ["unknown", "MISC", "EEG", "n/a"])
def test_a_table_that_types_all_alike_decides_nothing(tmp_path, stated):
    signals = noises(["FZ", "Cz", "ECG"]) | {"Timestamp": np.arange(N)}
    path = write_signals(tmp_path / "sub-1_eeg.edf", signals)
    write_table(tmp_path / "sub-1_channels.tsv", ("name", "type"), *((n, stated) for n in signals))
    assert read(path).channels == ("Fz", "Cz")


def test_a_table_gives_a_unit_that_the_file_lacks(tmp_path):
    x = noises(["Cz"])["Cz"]
    path = write_signals(tmp_path / "sub-1_eeg.edf", {"Cz": (x / 1000, "")})
    write_table(tmp_path / "sub-1_channels.tsv", ("name", "type", "units"), ("Cz", "EEG", "mV"))
    np.testing.assert_allclose(read(path).data[0, 0], x, atol=0.01)


@pytest.fixture
def smooth():
    """A field that changes smoothly over the scalp, with C3 broken."""
    raw = as_raw(dict.fromkeys(CAP, np.zeros(N))).set_montage("spherical_1005")
    points = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    field = 100 * points @ np.array(list(noises("xyz", size=1).values()))
    signals = dict(zip(CAP, field, strict=True))
    return as_raw(signals | noises(["C3"], size=900)), signals


@pytest.mark.parametrize("mark", ["file", "config"])
def test_a_bad_channel_enters_no_reference_and_is_interpolated_as_by_mne(tmp_path, smooth, mark):
    raw, true = smooth
    keys = {"reference": "average"}
    if mark == "file":
        raw.info["bads"] = ["C3"]
    else:
        keys["bads"] = ["c3"]
    raw.save(tmp_path / "a_raw.fif")
    assert "C3" not in read(tmp_path / "a_raw.fif", **keys).channels
    kept = read(tmp_path / "a_raw.fif", interpolate_bads=True, **keys)
    named = read(tmp_path / "a_raw.fif", channels=["C3"], **keys)

    raw.info["bads"] = ["C3"]
    average = raw.get_data("eeg", exclude="bads").mean(axis=0)
    twin = raw.set_montage("spherical_1005").interpolate_bads(origin=(0, 0, 0)).get_data()
    np.testing.assert_allclose(kept.data[0], 1e6 * (twin - average), atol=1e-3)
    np.testing.assert_allclose(named.data[0, 0], kept.data[0, CAP.index("C3")], atol=1e-9)
    assert np.corrcoef(named.data[0, 0], true["C3"] - 1e6 * average)[0, 1] > 0.99
    assert "interpolated from 18 good channels: C3" in notes_text(named)
    assert named.warnings == ()


def test_a_bad_channel_that_cannot_be_interpolated_is_used_with_a_warning(tmp_path):
    signals = noises(["Fz", "Cz", "Pz"])
    path = write_signals(tmp_path / "a.edf", signals)
    epoched = read(path, bads="Cz", channels="Cz")
    np.testing.assert_allclose(epoched.data[0, 0], signals["Cz"], atol=0.01)
    assert "Cz is marked bad by bads, but was used" in epoched.warnings[0]


def test_a_bad_channel_is_no_named_reference(tmp_path):
    signals = noises(["Cz", "M1", "M2"])
    path = write_signals(tmp_path / "a.edf", signals)
    epoched = read(path, bads="M1", channels="Cz", reference=["M1", "M2"])
    np.testing.assert_allclose(epoched.data[0, 0], signals["Cz"] - signals["M2"], atol=0.01)
    assert "the reference is M2 alone" in epoched.warnings[0]
    with pytest.raises(InputError, match="reference: M1 is marked bad"):
        read(path, bads="M1", reference="M1")
    with pytest.raises(InputError, match="bads: there is no channel 'M3'"):
        read(path, bads="M3")


def test_a_numbered_cap_gets_no_positions_from_namesakes(tmp_path):
    path = write_signals(tmp_path / "a.edf", noises(BIOSEMI, 400))
    assert np.isnan(read(path).positions).all()
    placed = read(path, montage="BioSemi128").positions
    assert np.abs(placed[0]).max() < 0.02  # A1 is at the vertex
    assert placed[BIOSEMI.index("C17")] == pytest.approx([0, 1], abs=0.05)  # at Fpz
    with pytest.raises(
        InputError, match=r"unknown montage 'biosemi127'. Did you mean 'biosemi128'"
    ):
        read(path, montage="biosemi127")


def _ring(n=12):
    """Directions 45° and 90° from the top, and where they lie on the flat head."""
    azimuth = 2 * np.pi * np.arange(n) / n
    polar = np.where(np.arange(n) % 2, np.pi / 2, np.pi / 4)
    around = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    points = np.column_stack([np.sin(polar)[:, None] * around, np.cos(polar)])
    flat_radius = polar / (np.pi / 2)
    return points, around * flat_radius[:, None]


def test_positions_from_a_fif_file(tmp_path):
    points, flat = _ring()
    names = numbered("E", 12)
    places = dict(zip(names, 0.09 * points + [0, 0.01, 0.04], strict=True))
    raw = as_raw(noises(names)).set_montage(
        mne.channels.make_dig_montage(places, coord_frame="head")
    )
    raw.save(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(read(tmp_path / "a_raw.fif").positions, flat, atol=1e-4)


@pytest.mark.parametrize("system", ["CapTrak", "EEGLAB"])
def test_positions_from_a_table_of_electrodes(tmp_path, system):
    points, flat = _ring()
    x, y, z = 90 * points.T
    stored = np.column_stack([y, -x, z] if system == "EEGLAB" else [x, y, z])
    names = numbered("E", 12)
    path = write_signals(tmp_path / "sub-1_task-a_eeg.edf", noises(names))
    rows = [(name, *point) for name, point in zip(names, stored, strict=True)]
    write_table(tmp_path / f"sub-1_space-{system}_electrodes.tsv", ("name", *"xyz"), *rows)
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps({"EEGCoordinateSystem": system}))
    np.testing.assert_allclose(read(path).positions, flat, atol=1e-6)


def test_positions_from_a_brainvision_header(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", names=["E1", "E2", "E3"])
    coordinates = "[Coordinates]\nCh1=1,45,90\nCh2=1,0,0\nCh3=1,-90,0\n\n[Comment]"
    path.write_text(path.read_text().replace("[Comment]", coordinates))
    np.testing.assert_allclose(read(path).positions, [[0, 0.5], [0, 0], [-1, 0]], atol=1e-6)


def test_positions_that_contradict_the_names_are_not_used(tmp_path):
    points = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    turned = {name: points[name][[1, 0, 2]] * [1, -1, 1] for name in CAP}
    raw = as_raw(noises(CAP)).set_montage(mne.channels.make_dig_montage(turned, coord_frame="head"))
    raw.save(tmp_path / "a_raw.fif")
    epoched = read(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(epoched.positions, scalp_positions(CAP))
    assert "far from those of its electrodes' names" in notes_text(epoched)


def test_the_shared_recordings(shared):
    tree = read(
        shared / "data/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr", gaps=False
    )
    assert (len(tree.channels), "PO10" in tree.channels) == (63, False)
    distance = np.linalg.norm(tree.positions - scalp_positions(tree.channels), axis=1)
    assert 0 < np.median(distance) < 0.25  # measured on a head, and so near the standard ones
    assert len(read(shared / "data/physionet/eegmat/1.0.0/Subject00_2.edf").channels) == 19


def test_both_channels_of_one_label_stay(tmp_path):
    path = write_edf(tmp_path / "a.edf", names=["Fp1-F7", "T8-P8", "T8-P8"])
    assert read(path).channels == ("Fp1-F7", "T8-P8-0", "T8-P8-1")


def test_names_match_without_their_type_and_reference(tmp_path):
    path = write_signals(
        tmp_path / "sub-1_eeg.edf", noises(["EEG C3-M2", "EEG:C4", "EEG O1-CLE", "GSR1", "eye"])
    )
    rows = ("C3-M2", "EEG", "bad"), ("GSR1", "EEG", "good"), ("eye", "EOG", "good")
    write_table(tmp_path / "sub-1_channels.tsv", ("name", "type", "status"), *rows)
    assert (
        read(path).channels
        == read(path, channels=["C4", "O1"]).channels
        == ("EEG:C4", "EEG O1-CLE")
    )


def test_a_montage_of_another_cap_is_refused(tmp_path):
    with pytest.raises(InputError, match="the montage biosemi64 lacks A1"):
        read(write_signals(tmp_path / "a.edf", noises(BIOSEMI, 400)), montage="biosemi64")


@pytest.mark.parametrize(
    "ending", ["1020", "1005", "alphabetic", "postfixed", "prefixed", "primed"]
)
def test_the_standard_montages_keep_their_usual_names(tmp_path, ending):
    path = write_signals(tmp_path / "a.edf", noises(["Cz", "Pz", "Oz"], 400))
    placed = read(path, montage=f"standard_{ending}").positions
    np.testing.assert_array_equal(placed, read(path, montage=f"colin27_{ending}").positions)


def test_every_montage_of_mne_gives_positions():
    for montage in mne.channels.get_builtin_montages():
        last = mne.channels.make_standard_montage(montage).ch_names[-1]
        assert np.linalg.norm(position_in(montage, last)) == pytest.approx(1)
