"""Every column of the main tables, from files whose content is known, through the real steps."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import beta, binomtest, kurtosis, skew

from hhtcore.pursuit.book import ATOM, Book
from hhtcore.recordings.epoched import Epoched
from hhtcore.sifting.result import Decomposition
from hhtcore.storage import hdf5
from hhtcore.storage.schemas import TABLES
from tests.pipeline.running import run_here, tables_from

SFREQ, SECONDS = 200.0, 4
T = np.arange(800) / SFREQ


def turning(frequency, amplitude):
    return amplitude * np.exp(2j * np.pi * frequency * T + 0.3j)


# The modes' analytic signals. The second beats so deeply that its phase runs backwards at times.
FAST, SLOW, BEATING = turning(20.25, 2), turning(5.25, 8), turning(2.25, 5) + turning(10.25, 4)
BEAT_FREQUENCY = np.gradient(np.unwrap(np.angle(BEATING))) * SFREQ / (2 * np.pi)
BEAT_POWER = abs(BEATING) ** 2 / 2 * (BEAT_FREQUENCY >= 0)
BEAT_NEGATIVE = np.mean(BEAT_FREQUENCY < 0)
BEAT_WEIGHTED = np.average(BEAT_FREQUENCY, weights=BEAT_POWER)
RESIDUE = 3 + turning(0.25, 1).real
IMFS = np.real([[[FAST, SLOW], [FAST, BEATING]]])
X = IMFS.sum(axis=2) + RESIDUE
COUNTS = {"n_trimmed": 7, "n_outside": 2, "n_rejected": 5}
COUNTS |= {"n_gaps": 3, "gap_seconds": 1.5, "n_in_gaps": 4}


def write_epochs(path, data, events, sources=None, tmin=-1.0):
    onsets, positions = 10.0 * np.arange(len(data)), np.zeros((2, 2))
    details = {"counts": COUNTS, "notes": ("One.", "Two."), "sources": sources or {}}
    epochs = Epoched(data, SFREQ, tmin, ("Cz", "Pz"), events, onsets, positions, **details)
    hdf5.write_epochs(path, epochs, {})


def write_result(job, result):
    attributes = {
        "sfreq": SFREQ,
        "compute_time": 3.0,
        "warnings": "Careful.",
        "over_sifting_warnings": "",
    }
    with (
        hdf5.open_file(job.task.epochs) as epochs,
        hdf5.create(job.output, job.task.kind, attributes) as file,
    ):
        hdf5.copy_axes(epochs, file)
        hdf5.write_block(file, np.s_[:, :], result)


def check(rows, table, expected, *, rtol=1e-9, atol=1e-9):
    """`expected` must hold all of the table's own columns."""
    assert {column.name for column in TABLES[table].columns} <= set(expected)
    assert len(rows)
    for name, values in expected.items():
        values = np.broadcast_to(np.array(values), len(rows))
        if values.dtype.kind == "f":
            assert_allclose(rows[name], values, rtol, atol, err_msg=name)
        else:
            actual = [None if pd.isna(value) else value for value in rows[name]]
            assert actual == values.tolist(), name


def gabor(scale, position, frequency, phase, amplitude):
    lag = T - position
    return (
        amplitude
        * np.exp(-np.pi * (lag / scale) ** 2)
        * np.cos(2 * np.pi * frequency * lag + phase)
    )


ATOMS = [(0.8, 2.0, 20.0, 0.5, 6.0), (1.0, 1.9, 6.0, -1.0, 3.0)]
ATOM_ENERGY = [amplitude**2 * scale / 8**0.5 for scale, *_, amplitude in ATOMS]


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    def write(plan):
        for job in plan.of_rule("preprocess", "preprocess_continuous"):
            source = np.real([[SLOW, SLOW + turning(40, 6)]])
            write_epochs(job.output, X, ("S4",), {"theta": source})
        residue, counts = np.broadcast_to(RESIDUE, X.shape), np.full((1, 2), 2)
        sifts, converged = np.array([[[3, 4], [5, 6]]]), np.array([[[1, 1], [1, 0]]], bool)
        # The residue is off by 0.01, which `reconstruction_error` must show.
        modes = Decomposition(IMFS, residue + 0.01, counts, sifts, converged)
        records = [(*atom, energy, -1) for atom, energy in zip(ATOMS, ATOM_ENERGY, strict=True)]
        atoms = np.array([[records, records]], ATOM)
        book = Book(atoms, X - sum(gabor(*atom) for atom in ATOMS), counts, SFREQ)
        for job in plan.of_rule("decompose", "decompose_continuous"):
            write_result(job, modes if job.task.kind == "modes" else book)
        run_here(plan.of_rule("measure", "clean", "aggregate"))

    config = {
        "datasets": {"d": {"source": "simulated", "subjects": [3], "runs": [2]}},
        "methods": {"emd": {}, "mp": {"n_atoms": 2}},
        "estimators": ["hilbert", "fourier"],
        "cleaning": {"emd": {"fmin": 15}},
    }
    return tables_from(tmp_path_factory.mktemp("measured"), config, write)


KEYS = {"dataset": "d", "subject": "3", "run": "2", "recording": "sub-3_run-2"}
EMD = KEYS | {"method": "emd", "variant": "emd_stop-rilling", "stop": "rilling"}
SIGNAL = {"epoch": 0, "event": "S4"}


def test_recordings_variants_and_warnings(measured):
    sizes = {"sfreq": SFREQ, "n_channels": 2, "n_epochs": 1, "duration": 4.0}
    counts = COUNTS | {"notes": "One.\nTwo."}
    check(measured["recordings"], "recordings", KEYS | sizes | counts | {"simulated": True})
    warned = {"method": ["emd", "mp", "emd"], "message": "Careful."}  # the last is of cleaning
    warned["is_over_sifting"] = False
    check(measured["warnings"], "warnings", KEYS | warned)
    parameters = json.dumps({"n_atoms": 2, "refine": True, "residual_energy": None})
    check(measured["variants"].query("method == 'mp'"), "variants", {"parameters": parameters})


def test_imf_counts(measured):
    check(
        measured["imf_counts"], "imf_counts", EMD | SIGNAL | {"channel": ["Cz", "Pz"], "n_imfs": 2}
    )


def sign_changes(x):
    return int(np.count_nonzero(np.diff(np.sign(x))))


def shapes(x):
    import antropy  # here, as it compiles for seconds

    mobility, complexity = antropy.hjorth_params(x)
    return {
        "hjorth_activity": x.var(),
        "hjorth_mobility": mobility * SFREQ,
        "hjorth_complexity": complexity,
        "skewness": skew(x),
        "kurtosis": kurtosis(x),
        "permutation_entropy": antropy.perm_entropy(x, normalize=True),
        "spectral_entropy": antropy.spectral_entropy(x, SFREQ, normalize=True),
        "svd_entropy": antropy.svd_entropy(x, normalize=True),
    }


def test_modes(measured):
    beating = BEATING.real
    shared = {
        "channel": ["Cz", "Cz", "Pz", "Pz"],
        "imf": [1, 2, 1, 2],
        "energy": SECONDS * np.array([2, 32, 2, 20.5]),
        "peak_frequency": [20.25, 5.25, 20.25, 2.25],
        "sifts": [3, 4, 5, 6],
        "converged": [True, True, True, False],
        "n_extrema": [161, 42, 161, sign_changes(np.diff(beating))],
        "n_crossings": [162, 42, 162, sign_changes(beating)],
        "is_imf": [True, True, True, False],
        "energy_share": [2 / 34, 32 / 34, 2 / 22.5, 20.5 / 22.5],
    }
    twins = [shapes(mode) for mode in IMFS.reshape(4, -1)]
    shared |= {name: [twin[name] for twin in twins] for name in twins[0]}
    spread = np.cov(BEAT_FREQUENCY, aweights=BEAT_POWER, bias=True) ** 0.5
    hilbert = {
        "estimator": "hilbert",
        "mean_frequency": [20.25, 5.25, 20.25, BEAT_FREQUENCY.mean()],
        "weighted_frequency": [20.25, 5.25, 20.25, BEAT_WEIGHTED],
        "amplitude": [2, 8, 2, abs(BEATING).mean()],
        "negative_share": [0, 0, 0, BEAT_NEGATIVE],
        "band": ["beta", "theta", "beta", "theta"],
    }
    centroids = [20.25, 5.25, 20.25, (25 * 2.25 + 16 * 10.25) / 41]
    fourier = {
        "estimator": "fourier",
        "mean_frequency": centroids,
        "weighted_frequency": centroids,
        "amplitude": [2, 8, 2, 41**0.5],
        "negative_share": np.nan,
        "band": ["beta", "theta", "beta", "theta"],
    }
    assert 0.1 < BEAT_NEGATIVE < 0.3
    for expected, beat_spread in (hilbert, spread), (fourier, 8 * (25 * 16) ** 0.5 / 41):
        rows = measured["modes"][measured["modes"]["estimator"] == expected["estimator"]]
        # A tone's spread is the root of a difference of rounded squares.
        assert_allclose(rows["frequency_spread"], [0, 0, 0, beat_spread], 1e-9, 1e-5)
        expected["frequency_spread"] = rows["frequency_spread"]
        check(rows, "modes", EMD | SIGNAL | shared | expected)


def test_bands(measured):
    in_signal = {"Cz": [9.5, 32, 0, 2, 0], "Pz": [22.0, 0, 8, 2, 0]}  # the residue is in delta
    beat = np.histogram(BEAT_FREQUENCY, [0, 4, 8, 13, 30, 100], weights=BEAT_POWER)[0] / len(T)
    # The amplitude and frequency of each mode.
    of_modes = {
        ("Cz", "hilbert"): [(2, 20.25), (8, 5.25)],
        ("Pz", "hilbert"): [(2, 20.25), (abs(BEATING).mean(), BEAT_WEIGHTED)],
        ("Pz", "fourier"): [(2, 20.25), (41**0.5, (25 * 2.25 + 16 * 10.25) / 41)],
    }
    for query, estimator, power in [
        ("method == 'emd' and channel == 'Cz'", "hilbert", [0, 32, 0, 2, 0]),
        ("method == 'emd' and channel == 'Pz'", "hilbert", beat + np.array([0, 0, 0, 2, 0])),
        ("method == 'emd' and channel == 'Pz'", "fourier", [12.5, 0, 8, 2, 0]),
        (
            "method == 'mp' and channel == 'Pz'",
            "",
            np.array([0, ATOM_ENERGY[1], 0, ATOM_ENERGY[0], 0]) / 4,
        ),
    ]:
        power = np.array(power, float)
        expected = {
            "estimator": estimator,
            "band": ["delta", "theta", "alpha", "beta", "gamma"],
            "energy": power * SECONDS,
            "power": power,
            "share": power / power.sum(),
            "fourier_power": in_signal["Cz" if "Cz" in query else "Pz"],
        }
        rows = measured["bands"].query(f"{query} and estimator == '{estimator}'")
        carriers = dict.fromkeys(["carrier", "carrier_amplitude", "carrier_frequency"], np.nan)
        if estimator:
            # The first mode carries beta. Where there is no power, rounding may choose any.
            number = np.where(power > 0, [2, 2, 2, 1, 2], rows["carrier"].astype(int))
            modes = np.array([(np.nan, np.nan), *of_modes[rows["channel"].iloc[0], estimator]])
            carriers = dict(zip(carriers, [number, *modes[number].T], strict=True))
        check(rows, "bands", KEYS | SIGNAL | expected | carriers, atol=1e-6)


def test_atoms(measured):
    scale, position, frequency, phase, amplitude = np.transpose(ATOMS)
    expected = {"atom": [1, 2], "scale": scale, "position": position - 1, "frequency": frequency}
    expected |= {"phase": phase, "amplitude": amplitude, "energy": ATOM_ENERGY, "waveform": -1}
    expected["recording_time"] = position - 1  # the only epoch's event is at 0 s
    rows = measured["atoms"].query("channel == 'Pz'")
    check(rows, "atoms", SIGNAL | expected | {"band": ["beta", "theta"], "n_atoms": 2})


def test_spectra(measured):
    rows = measured["spectra"].query("estimator == 'fourier' and density > 1e-9")
    # The mean power of the two channels, over the 0.5 Hz of a cell.
    expected = {
        "estimator": "fourier",
        "imf": [0, 0, 0, 0, 1, 2, 2, 2],
        "frequency": [2.25, 5.25, 10.25, 20.25, 20.25, 2.25, 5.25, 10.25],
        "density": [12.5, 32, 8, 4, 4, 12.5, 32, 8],
    }
    check(rows, "spectra", EMD | expected)
    first = measured["spectra"].query("estimator == 'hilbert' and imf == 1 and density > 1e-9")
    check(first, "spectra", {"estimator": "hilbert", "imf": 1, "frequency": 20.25, "density": 4.0})


def test_quality(measured):
    expected = {
        "reconstruction_error": 0.01 / abs(X[0]).max(axis=-1),
        "residual_energy": [0.5 / 34.5, 0.5 / 23],
        "orthogonality": 0.0,
        "mode_mixing": 0.0,
        "alignment": 1.0,
        "imf_share": [1, 0.5],
        "converged_share": [1, 0.5],
        "negative_share": [0, BEAT_NEGATIVE / 2],
        "compute_time": 1.5,
        "power": [43.5, 32],
        "placed_power": [34, 2 + BEAT_POWER.mean()],
        "residue_power": 3.01**2 + 0.5,
    }
    check(measured["quality"].query("method == 'emd'"), "quality", EMD | SIGNAL | expected)
    assert measured["quality"].query("method == 'mp'")["reconstruction_error"].max() < 1e-12


def test_quality_of_modes_that_overlap_and_are_not_aligned(tmp_path):
    imfs = np.real([[[FAST, FAST / 2 + SLOW], [turning(50, 1), SLOW]]])

    def write(plan):
        write_epochs(plan.of_rule("preprocess")[0].output, imfs.sum(axis=2), ("",))
        ones = np.ones((1, 2, 2), int)
        modes = Decomposition(imfs, np.zeros(X.shape), np.full((1, 2), 2), ones, ones > 0)
        write_result(plan.of_rule("decompose")[0], modes)
        run_here(plan.of_rule("measure", "aggregate"))

    config = {"datasets": {"d": {"source": "simulated", "subjects": [1]}}}
    rows = tables_from(tmp_path, config, write)["quality"]
    assert_allclose(rows["orthogonality"], [2 * 2 / (9 + 64), 0], atol=1e-9)
    assert_allclose(rows["mode_mixing"], [1 / (4 + 1 + 64), 0], atol=1e-9)
    assert rows["alignment"].tolist() == [0.5, 0.5]  # 20 and 50 Hz are 1.3 octaves apart


def test_recovery(measured):
    rows = measured["recovery"].query("method == 'emd'")
    check(rows[:1], "recovery", {"source": "theta", "component": 2, "correlation": 1.0})
    assert rows["correlation"].iloc[1] == pytest.approx(0, abs=1e-9)


def test_cleaning(measured):
    expected = {"channel": ["Cz", "Pz"], "n_imfs": 2, "n_kept": 1, "rms_after": 2**0.5}
    expected |= {"rms_before": np.sqrt([34.5, 23]), "removed_share": [32.5 / 34.5, 21 / 23]}
    check(measured["cleaning"], "cleaning", KEYS | expected | {"variant": "emd_fmin-15"})


# A trial is a triangle on Pz from 0.3 to 0.5 s. These are its peaks: S1 is the target.
PEAKS = {"S1": [9, 8, 7, 2], "S2": [1, 1, 1, 1], "S3": [0, 0, 0, 6]}
EASIER = PEAKS | {"S1": [9, 8, 7, 7]}
TRIANGLE = np.maximum(1 - abs(T[:200] - 0.4) / 0.1, 0)
AUC = np.array([31 / 32, 31 / 32, 31 / 32, 1])


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    def write(plan):
        for job, peaks in zip(plan.of_rule("preprocess"), [PEAKS] * 3 + [EASIER], strict=True):
            data = np.zeros((12, 2, 200))
            data[:, 1] = np.outer(np.transpose(list(peaks.values())), TRIANGLE)
            write_epochs(job.output, data, tuple(peaks) * 4, tmin=0.0)
        run_here(plan.of_rule("average", "measure_erp", "evaluate", "aggregate_detection"))

    dataset = {"source": "simulated", "epochs": {"tmin": 0, "tmax": 1}, "design": {"target": "S1"}}
    config = {
        "datasets": {"d": dataset},
        "methods": {},
        "detectors": {"window_mean": [{}, {"channel": "Cz"}]},
        "evaluation": {"n_averaged": [1, "all"]},
    }
    return tables_from(tmp_path_factory.mktemp("scored"), config, write)


SINGLES = "detector == 'window_mean' and n_averaged == 1"
DETECTOR = {"detector": "window_mean", "n_averaged": 1, "method": "none", "variant": "none"}
RATES = {
    "hit_rate": 1.0,
    "false_alarm_rate": 1 / 8,
    "balanced_accuracy": 15 / 16,
    "guess_accuracy": 1.0,
}


def test_scores(scored):
    peaks = np.transpose(list(PEAKS.values())).ravel()
    expected = {
        "epoch": range(12),
        "event": list(PEAKS) * 4,
        "is_target": [True, False, False] * 4,
        "score": peaks * 20 / 61,  # the triangle's samples sum to 20, and the window has 61
        "decision": peaks > 1.5,
        "fold": 1,
        "chosen": "none",
    }
    check(scored["scores"].query(f"{SINGLES} and subject == '2'"), "scores", DETECTOR | expected)


def test_detection_subjects(scored):
    counts = {"subject": list("1234"), "n_targets": 4, "n_nontargets": 8, "guess_chance": 1 / 3}
    rows = scored["detection_subjects"].query(SINGLES)
    check(rows, "detection_subjects", DETECTOR | counts | RATES | {"auc": AUC})


def test_detection(scored):
    expected = {"baseline": True, "split": "subject", "best_baseline": "window_mean"}
    expected |= {"n_subjects": 4, "n_targets": 16, "n_nontargets": 32, "guess_chance": 1 / 3}
    # The subjects agree, on few trials, so the intervals are the binomial ones.
    trials = {"hit_rate": 16, "false_alarm_rate": 32, "balanced_accuracy": 16, "guess_accuracy": 4}
    for name, n in trials.items():
        low, high = binomtest(round(RATES[name] * n), n).proportion_ci()
        expected |= {name: RATES[name], f"{name}_low": low, f"{name}_high": high}
    hits, misses = 16 * AUC.mean(), 16 * (1 - AUC.mean())
    expected |= {"auc": AUC.mean(), "auc_low": beta.ppf(0.025, hits, misses + 1), "auc_high": 1.0}
    expected |= {"auc_difference": 0.0, "auc_difference_low": np.nan, "auc_difference_high": np.nan}
    expected |= {"control": None, "control_difference": np.nan}
    expected |= {"control_difference_low": np.nan, "control_difference_high": np.nan}
    check(scored["detection"].query(SINGLES), "detection", DETECTOR | expected)
    flat = scored["detection"].query("detector != 'window_mean' and n_averaged == 1")
    assert_allclose(flat["auc_difference"], 0.5 - AUC.mean())


def test_roc(scored):
    rates = np.arange(101) / 100
    hits = np.where(rates < 1 / 8, (3 * 0.75 + 1) / 4, 1)
    check(
        scored["roc"].query(SINGLES),
        "roc",
        DETECTOR | {"false_alarm_rate": rates, "hit_rate": hits},
    )


def test_erp(scored):
    peaks = np.mean(list(PEAKS.values()), axis=1)
    expected = {"epoch": [0, 1, 2], "event": list(PEAKS), "n_averaged": 0}
    expected |= {"is_target": [True, False, False], "peak_amplitude": peaks, "area": 0.1 * peaks}
    expected |= {"is_on_edge": False, "is_below_edge": False}
    rows = scored["erp"].query("subject == '1' and channel == 'Pz'")
    check(rows, "erp", expected | {"peak_latency": 0.4, "half_area_latency": 0.4})


def test_grand_averages(scored):
    peaks = np.array([6.5, 6.5, 6.5, 7.75])
    expected = {"is_target": True, "time": T[:200], "n_subjects": 4}
    expected |= {"amplitude": peaks.mean() * TRIANGLE, "standard_error": 1.25 / 4 * TRIANGLE}
    check(
        scored["grand_averages"].query("is_target and channel == 'Pz'"), "grand_averages", expected
    )
