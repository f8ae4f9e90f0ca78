"""Results folders whose tables are spelled out here, so that every summary has a known value."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from hhtcore.config.model import Config
from hhtcore.core.files import safe_name
from hhtcore.pursuit.book import ATOM, Book
from hhtcore.recordings.epoched import Epoched
from hhtcore.report.results import StudyResults
from hhtcore.sifting.result import Decomposition
from hhtcore.storage import hdf5
from hhtcore.storage.parquet import schema_of
from hhtcore.storage.schemas import TABLES

SFREQ = 100.0
TIMES = np.arange(200) / SFREQ
TONES = np.array([2 * np.cos(2 * np.pi * 20 * TIMES), 8 * np.cos(2 * np.pi * 5 * TIMES)])
EMD = {"method": "emd", "variant": "emd_stop-rilling"}
MEMD = {"method": "memd", "variant": "memd_n_directions-16"}
MP = {"method": "mp", "variant": "mp_n_atoms-1"}
NONE = {"method": "none", "variant": "none", "baseline": True}


def modes(n_channels=2, **info):
    """Two tones and an offset of 3. Channel k holds k + 1 times as much."""
    gain = np.arange(1.0, n_channels + 1)[None, :, None]
    shape = (1, n_channels, 2)
    return Decomposition(
        gain[..., None] * TONES,
        gain * np.full(200, 3.0),
        np.full(shape[:2], 2),
        np.ones(shape, int),
        np.ones(shape, bool),
        info,
    )


def book(n_channels=2, **info):
    """One atom, at 1.2 s and 12 Hz."""
    atoms = np.full((1, n_channels, 1), np.array((0.3, 1.2, 12, 0, 5, 2.65, -1), ATOM))
    residue, counts = np.zeros((1, n_channels, 200)), np.ones((1, n_channels), int)
    return Book(atoms, residue, counts, SFREQ, info=info)


def recording(subject, run="1", **columns):
    keys = {"subject": subject, "run": run, "recording": f"s{subject}r{run}"}
    sizes = {"sfreq": SFREQ, "n_channels": 2, "n_epochs": 1, "duration": 2.0}
    gaps = {"n_gaps": 0, "gap_seconds": 0.0, "n_in_gaps": 0}
    losses = {"n_trimmed": 0, "n_outside": 0, "n_rejected": 0, "notes": ""}
    return keys | sizes | gaps | losses | columns


def detector(name, keys, auc, difference, half_width=0.02, over_control=None, **columns):
    row = {"detector": name, "n_averaged": 1, "baseline": False, "split": "subject"}
    row |= {"n_subjects": 20, "best_baseline": "lda"}
    rates = {"auc": auc, "auc_difference": difference, "hit_rate": auc - 0.1}
    if over_control is not None:
        row["control"], rates["control_difference"] = "window_mean", over_control
    for rate, value in (rates | {"false_alarm_rate": 0.25, "balanced_accuracy": auc}).items():
        row |= {rate: value, f"{rate}_low": value - half_width, f"{rate}_high": value + half_width}
    return row | keys | columns


def known_tables():
    def mode(estimator, imf, frequency, band, converged=True):
        row = {"estimator": estimator, "imf": imf, "weighted_frequency": frequency, "band": band}
        return EMD | row | {"recording": "s1r1", "converged": converged}

    first_imfs = [(20, "beta"), (18, "beta"), (16, "beta"), (10, "alpha")]
    atom = {"atom": 1, "scale": 0.3, "frequency": 12.2, "energy": 2.0}
    return {
        "recordings": [recording("10", n_rejected=7), recording("1", notes="Pz is flat.")],
        "variants": [EMD | {"parameters": '{"stop": "rilling", "max_imfs": null}'}],
        "imf_counts": [EMD | {"n_imfs": n, "recording": "s1r1"} for n in (4, 4, 4, 6)]
        + [MEMD | {"n_imfs": 7, "recording": "s1r1"}],
        "modes": [mode("hilbert", 1, *pair) for pair in first_imfs]
        + [mode("hilbert", 2, 3, "delta"), mode("hilbert", 3, 1, "delta", False)]
        + [mode("fourier", 1, 40, "gamma"), mode("fourier", 3, 1, "delta", False)],
        "bands": [
            EMD | {"estimator": estimator, "band": "alpha", "power": power, "share": power / 100}
            for estimator, power in [("hilbert", 10), ("hilbert", 30), ("fourier", 70)]
        ],
        "quality": [EMD | {"orthogonality": o, "compute_time": 0.002} for o in (-0.1, 0.3)]
        + [MP | {"compute_time": 0.005}],
        "recovery": [EMD | {"source": "alpha", "correlation": c} for c in (0.5, 0.9)],
        "atoms": [MP | atom, MP | atom | {"frequency": 3.9, "energy": 4.0}],
        "spectra": [
            EMD | {"estimator": estimator, "imf": imf, "frequency": f, "density": density}
            for estimator in ("hilbert", "fourier")
            for imf, density in [(0, 2.0), (0, 6.0), (1, 3.0)]
            for f in (0.25, 0.75)
        ],
        "detection": [
            detector("lda", NONE, 0.75, 0),
            detector("hht_rule", EMD, 0.8, 0.05, over_control=0.07),
            detector("hht_rule", EMD, 0.99, 0, n_averaged=0),
            detector("hht_rule", EMD, 0.9, 0, n_averaged=10),
        ],
        "roc": [
            EMD | {"detector": "hht_rule", "n_averaged": n, "false_alarm_rate": x, "hit_rate": y}
            for n, x, y in [(1, 0, 0), (1, 0.2, 0.7), (1, 1, 1), (10, 0.1, 0.9)]
        ],
        "repetitions": [
            EMD
            | {"detector": "hht_rule", "n_repetitions": n, "n_subjects": n_subjects}
            | {"accuracy": accuracy, "chance": 0.125}
            for n, n_subjects, accuracy in [(1, 20, 0.3), (2, 10, 0.6), (3, 9, 1.0)]
        ],
        "grand_averages": [
            {"channel": "<i>Pz</i>", "is_target": target, "time": t, "amplitude": 10 * t * target}
            for target in (False, True)
            for t in (0.0, 0.5)
        ],
    }


def _write_signals(root, dataset, name):
    decomposition = modes()
    epochs = Epoched(
        decomposition.imfs.sum(-2) + decomposition.residue,
        SFREQ,
        -0.5,
        ("<i>Pz</i>", "$C_$"),
        ("",),
        np.zeros(1),
        np.array([[0, -0.4], [0, 0]]),
    )
    source = root / "epochs" / safe_name(dataset) / f"{name}.h5"
    hdf5.write_epochs(source, epochs, {})
    for keys, kind, result in (EMD, "modes", decomposition), (MP, "atoms", book()):
        path = root / "decompositions" / safe_name(dataset) / name / f"{keys['variant']}.h5"
        with (
            hdf5.open_file(source) as axes,
            hdf5.create(path, kind, keys | {"sfreq": SFREQ}) as file,
        ):
            hdf5.copy_axes(axes, file)
            hdf5.write_block(file, np.s_[:, :], result)


def write_study(
    root,
    tables,
    *,
    dataset="eeg",
    simulated=False,
    signals=False,
    asked=(),
    people=None,
    **settings,
):
    """Write a study of one dataset. `asked` has the dataset's keys, and `settings` the study's."""
    (root / "tables").mkdir(parents=True)
    defaults = {
        "source": "gtn",
        "filter": {"highpass": 0.3},
        "epochs": {"tmin": -0.5, "tmax": 1.49},
    }
    content = {
        "datasets": {dataset: defaults | dict(asked)},
        "estimators": ["hilbert", "fourier"],
        **settings,
    }
    config = Config.model_validate(content).model_dump(mode="json")
    grid = {"emd": [{"stop": "rilling", "max_imfs": None}, {"stop": "sd", "max_imfs": None}]}
    config["datasets"][dataset] |= {"methods": grid, "cleaning": {}}
    (root / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    source = {"title": "Tones", "licence": "CC BY-NC 4.0", "citations": ["Doe 2001"]}
    sources = {dataset: source | {"simulated": simulated}}
    (root / "provenance.json").write_text(json.dumps({"versions": {"x": "1"}, "sources": sources}))
    for name in TABLES:
        rows = [{"dataset": dataset} | row for row in tables.get(name, ())]
        path = root / "tables" / f"{name}.parquet"
        pq.write_table(pa.Table.from_pylist(rows, schema_of(name, {}, people)), path)
    for row in tables["recordings"] if signals else ():
        _write_signals(root, dataset, row["recording"])
    return root


def dataset_with(root, tables=(), **settings):
    """Write the known tables, with `tables` in place of some, and open the study's dataset."""
    (dataset,) = StudyResults(write_study(root, known_tables() | dict(tables), **settings)).datasets
    return dataset
