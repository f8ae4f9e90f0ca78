"""Events from trigger channels."""

from collections import Counter

import edfio
import mne
import numpy as np
import pytest

from tests.recordings.samples import SFREQ, as_raw, noises, notes_text, read, write_signals

N = 44 * SFREQ
ONSETS = SFREQ * np.arange(2, 42)
EPOCHS = {"tmin": 0, "tmax": 0.5}


def pulses(codes, width=8):
    trace = np.zeros(N, int)
    for onset, code in zip(ONSETS, np.resize(codes, len(ONSETS)), strict=True):
        trace[onset : onset + width] = code
    return trace


def write_fif(tmp_path, annotations=None, **triggers):
    raw = as_raw(noises(["Cz", "Pz"], N) | triggers, ["eeg"] * 2 + ["stim"] * len(triggers))
    raw.set_annotations(annotations).save(tmp_path / "a_raw.fif", overwrite=True)
    return tmp_path / "a_raw.fif"


def write_bdf(tmp_path, status):
    wide = (-(2**23), 2**23 - 1)
    eeg = edfio.BdfSignal(noises(["Cz"], N)["Cz"], SFREQ, label="Cz", physical_dimension="uV")
    word = edfio.BdfSignal(
        status + 2.0**20, SFREQ, label="Status", physical_range=wide, digital_range=wide
    )
    edfio.Bdf([eeg, word]).write(tmp_path / "a.bdf")
    return tmp_path / "a.bdf"


def event_samples(path, **settings):
    return [(round(onset * SFREQ), name) for onset, _, name in read(path, **settings).annotations]


def counts(path, events=None):
    return Counter(read(path, epochs=EPOCHS | {"events": events}).events)


def by_mne(path, **options):
    events = mne.find_events(mne.io.read_raw(path), **options)
    return [(sample, str(code)) for sample, _, code in events.tolist()]


def test_lines_that_switch_a_sample_apart_make_one_event(tmp_path):
    status = pulses([1, 3])
    status[ONSETS[1::4]] = 1
    status[ONSETS[3::8] + 8] = 2
    path = write_bdf(tmp_path, status)
    assert counts(path) == {"1": 20, "3": 20}
    assert event_samples(path) == by_mne(path, min_duration=1.5 / SFREQ)


def test_a_pulse_of_one_sample_is_an_event(tmp_path):
    path = write_fif(tmp_path, STI=pulses([1, 3, 2], width=1))
    assert event_samples(path) == by_mne(path) != []


def test_a_response_bit_does_not_repeat_the_held_code(tmp_path):
    trace = pulses([5, 6], width=150)
    trace[ONSETS[:, None] + np.arange(60, 80)] += 256
    path = write_fif(tmp_path, STI=trace)
    assert event_samples(path) == by_mne(path)
    assert counts(path, [5, 6]) == {"5": 20, "6": 20}
    assert "events.mask" in notes_text(read(path))
    assert event_samples(path, events={"mask": "0xFF"}) == by_mne(path, mask=255)
    assert event_samples(path, events={"mask": 256}) == by_mne(path, mask=256)


@pytest.mark.parametrize("consecutive", [True, False, "increasing"])
@pytest.mark.parametrize("seed", range(3))
def test_any_codes_agree_with_mne(tmp_path, seed, consecutive):
    rng = np.random.default_rng(seed)
    trace = np.repeat(rng.choice([0, 0, 1, 2, 3, 7, 40], N // 20), 20)
    trace[:20] = trace[-20:] = 0
    path = write_fif(tmp_path, STI=trace)
    assert event_samples(path, events={"consecutive": consecutive}) == by_mne(
        path, consecutive=consecutive
    )


def test_codes_that_are_held_until_the_next(tmp_path):
    trace = pulses([3, 1, 2, 4], width=SFREQ)
    assert counts(write_fif(tmp_path, STI=trace)) == dict.fromkeys("1234", 10)


@pytest.mark.parametrize(
    "high",
    [
        np.full(N, 0xFF00),
        np.where(np.arange(N) < 4, 0, 0xFF00),
        np.where(np.arange(N) < N // 2 + 50, 0x0300, 0xFC00),
        np.random.default_rng(0).integers(0, 256, N) << 8,
    ],
    ids=["idle", "late", "switching", "noisy"],
)
def test_high_bits_that_float(tmp_path, high):
    path = write_bdf(tmp_path, pulses([1, 2]) + high)
    assert counts(path) == counts(path, [1, 2]) == {"1": 20, "2": 20}
    assert event_samples(path) == by_mne(path, mask=255, consecutive=True, shortest_event=1)
    assert "0xff00" in notes_text(read(path))


def test_a_code_with_its_idle_bits_still_selects(tmp_path):
    assert counts(write_bdf(tmp_path, pulses([1, 2]) + 0xFF00), [65281]) == {"65281": 20}


def test_large_codes_and_a_resting_level(tmp_path):
    assert counts(write_fif(tmp_path, STI=pulses([256, 1000, 70000, 512]))) == dict.fromkeys(
        ["256", "1000", "70000", "512"], 10
    )
    assert counts(write_fif(tmp_path, STI=255 - pulses([1, 2]))) == {"254": 20, "253": 20}


def test_several_lines_are_told_apart(tmp_path):
    path = write_fif(tmp_path, DIN1=pulses([1, 0, 0, 0]), DIN2=pulses([0, 1, 1, 1]))
    assert counts(path) == {"DIN1": 10, "DIN2": 30}
    assert counts(path, ["din2"]) == {"DIN2": 30}
    assert counts(path, [1]) == {"1": 10}


def test_channels_that_mark_the_same_moments(tmp_path):
    path = write_fif(tmp_path, Flash=pulses([3, 4, 5, 6, 7]), Target=pulses([1, 2, 2, 2]))
    assert counts(path) == dict.fromkeys("34567", 8)
    assert counts(path, ["Target/1", "Target/2"]) == {"Target/1": 10, "Target/2": 30}
    chosen = read(path, epochs=EPOCHS, events={"channel": "target"})
    assert Counter(chosen.events) == {"1": 10, "2": 30}


def test_the_combined_channel_stands_for_its_lines(tmp_path):
    lines = {"STI 001": 5 * pulses([1, 0]), "STI 014": pulses([1, 2])}
    assert counts(write_fif(tmp_path, **lines)) == {"1": 20, "2": 20}


@pytest.mark.parametrize("label", ["MARKER", "Trigger", "Status", "Event"])
def test_a_marker_channel_in_an_edf_file(tmp_path, label):
    eeg = {name: 4200 + x for name, x in noises(["AF3", "T7", "Pz", "T8", "AF4"], N).items()}
    extras = {
        "COUNTER": np.arange(N) % 128,
        "RAW_CQ": np.arange(N) * 7 % 900,
        "CQ_T7": np.full(N, 4),
    }
    path = write_signals(tmp_path / "a.edf", extras | eeg | {label: pulses([1, 2, 7, 2], width=1)})
    assert read(path).channels == tuple(eeg)
    assert counts(path) == {"1": 10, "2": 20, "7": 10}


def test_a_slower_marker_channel_does_not_ring(tmp_path):
    eeg = edfio.EdfSignal(noises(["Cz"], N)["Cz"], SFREQ, label="Cz", physical_dimension="uV")
    marker = edfio.EdfSignal(pulses([1, 2])[::4].astype(float), SFREQ / 4, label="Marker")
    edfio.Edf([eeg, marker]).write(tmp_path / "a.edf")
    assert event_samples(tmp_path / "a.edf") == list(zip(ONSETS, "12" * 20, strict=True))


def test_a_sensor_with_a_markers_name_gives_no_events(tmp_path):
    assert event_samples(write_signals(tmp_path / "a.edf", noises(["Cz", "Event marker"], N))) == []


def test_pulses_on_an_analogue_input(tmp_path):
    diode = 3.3 * pulses([1]) + noises("x", N, size=0.2)["x"]
    path = write_signals(tmp_path / "a.edf", noises(["Cz"], N) | {"Diode": (diode, "V")})
    assert event_samples(path, events={"channel": "Diode"}) == [(onset, "1") for onset in ONSETS]


def test_triggers_beside_a_few_annotations(tmp_path):
    remarks = mne.Annotations([0.5, 20.5], 0, ["start", "subject coughs"])
    path = write_fif(tmp_path, remarks, STI=pulses([1, 2]))
    assert counts(path) == {"1": 20, "2": 20}
    assert counts(path, ["start", 2]) == {"start": 1, "2": 20}
    assert "40 triggers and 2 annotations" in notes_text(read(path))


def test_annotations_that_repeat_the_triggers_are_the_same_events(tmp_path):
    path = write_fif(
        tmp_path, mne.Annotations(ONSETS / SFREQ, 0, ["go", "stop"] * 20), STI=pulses([1, 2])
    )
    assert counts(path) == {"go": 20, "stop": 20}
    assert counts(path, [1]) == {"1": 20}


def test_late_copies_of_the_triggers_are_not_counted_twice(tmp_path):
    copies = mne.Annotations(ONSETS / SFREQ + 0.02, 0, ["1", "2"] * 20)
    assert counts(write_fif(tmp_path, copies, STI=pulses([1, 2])), [1, 2]) == {"1": 20, "2": 20}


@pytest.mark.parametrize(("codes", "width"), [([1, 256], 180), ([1, 257, 2, 258], SFREQ)])
def test_high_codes_that_are_held_long_do_not_float(tmp_path, codes, width):
    assert set(counts(write_fif(tmp_path, STI=pulses(codes, width)))) == set(map(str, codes))


def test_scaled_codes(tmp_path):
    def from_edf(trace):
        return write_signals(tmp_path / "a.edf", noises(["Cz"], N) | {"TRG": trace})

    assert counts(from_edf(1e-3 * pulses([3, 5]))) == {"3": 20, "5": 20}
    path = from_edf(100.5 * pulses([1, 3, 2, 3]))
    assert counts(path) == {"1": 10, "2": 10, "3": 20}
    assert "levels were numbered from 0" in notes_text(read(path))


def test_a_counter_or_a_diode_does_not_take_the_bare_codes(tmp_path):
    lines = {"Index": pulses(np.arange(1, 41)), "Diode": pulses([1]), "Value": pulses([1, 2])}
    assert counts(write_fif(tmp_path, **lines), [1, 2]) == {"1": 20, "2": 20}
