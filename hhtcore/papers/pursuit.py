"""The Matching Pursuit paper: how many atoms it takes to detect a P300, and how well that works."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.messages import counted
from hhtcore.detection.averaging import ALL_TRIALS, plan_averages
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, missing_data_error
from hhtcore.papers.findings import Findings
from hhtcore.papers.verdicts import Claim
from hhtcore.plots.signals import plot_wigner
from hhtcore.plots.style import FAINT, INK, CaptionedFigure, new_figure
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import wigner_density
from hhtcore.report.wording import percent

_DATASET, _NOTCHED = "p300", "p300_notched"
_WINDOW = 0.25, 0.65  # seconds from the stimulus
_N_ATOMS = 1, 5, 20


def centre_densities(atoms: np.ndarray) -> Floats:
    """The density of the Wigner map of all atoms (..., n_atoms), at the centre of each atom."""
    centres = atoms["position"][..., None], atoms["frequency"][..., None]
    return wigner_density(atoms[..., None, :], *centres).sum(axis=-1)


def peaks_in_window(atoms: np.ndarray) -> Bools:
    """Whether the map's highest atom centre lies in the P300 window. Time zero is the event."""
    highest = centre_densities(atoms).argmax(axis=-1, keepdims=True)
    latency = np.take_along_axis(atoms["position"], highest, axis=-1)[..., 0]
    return (_WINDOW[0] <= latency) & (latency <= _WINDOW[1])


def atom_count_rows(atoms: np.ndarray, is_target: Bools) -> list[dict[str, str]]:
    """The rows of the two claims on the number of atoms. `atoms` is (n_epochs, 20).

    Matching Pursuit is greedy, so the first k atoms are also its result for k atoms.
    """
    agreeing_share = (peaks_in_window(atoms[:, :1]) == peaks_in_window(atoms)).mean()
    # The density at the first atom's centre, in the maps of 1, 5 and 20 atoms.
    with_1, with_5, with_20 = (centre_densities(atoms[is_target, :n])[:, 0] for n in _N_ATOMS)
    from_one, from_five = 1 - with_1 / with_20, 1 - with_5 / with_20
    steady_share = (from_one < 0.005).mean()
    text = (
        f"Under 0.5 % in {percent(steady_share)} of {len(with_1)} target epochs. The median is "
        f"{percent(np.median(from_one), 2)} from 1 atom and {percent(np.median(from_five), 2)} "
        "from 5"
    )
    return [
        criteria.ONE_ATOM.row(
            f"The same in {percent(agreeing_share, 1)} of {len(atoms)} epochs", agreeing_share
        ),
        criteria.PEAK_DENSITY.row(text, steady_share),
    ]


def same_atom(plain: np.ndarray, filtered: np.ndarray) -> Bools:
    """Whether an atom is within 10 ms and 1 % of its energy after filtering."""
    is_near = np.abs(filtered["position"] - plain["position"]) < 0.01
    return is_near & (np.abs(filtered["energy"] - plain["energy"]) < 0.01 * plain["energy"])


def _pz_atoms(book: Book) -> np.ndarray:
    """The atoms of Pz, (n_epochs, n_atoms), with their positions in seconds from the event."""
    atoms = np.array(book.atoms[:, channel_index(_DATASET, book.info["channels"], "Pz")])
    atoms["position"] += book.info["times"][0]
    return atoms


def _pz_signals(results: ClaimData, dataset: str, name: str) -> Floats:
    epochs = results.epochs(dataset, name)
    return epochs.data[:, channel_index(dataset, epochs.channels, "Pz")]


def _notch_row(results: ClaimData, books: dict[str, Book]) -> dict[str, str]:
    is_same, removed_shares = [], []
    for name, notched in results.decompositions(_NOTCHED, "mp").items():
        onsets = notched.info["onsets"]
        if name not in books or not np.array_equal(onsets, books[name].info["onsets"]):
            raise missing_data_error(_DATASET, f"epochs that match those of {name} in '{_NOTCHED}'")
        is_same += list(same_atom(_pz_atoms(books[name])[:, 0], _pz_atoms(notched)[:, 0]))
        before, after = _pz_signals(results, _DATASET, name), _pz_signals(results, _NOTCHED, name)
        removed_shares += list((before - after).var(axis=-1) / before.var(axis=-1))
    text = (
        f"Unchanged in {percent(np.mean(is_same).item())} of {len(is_same)} epochs, from which the "
        f"notch takes a median {percent(np.median(removed_shares), 1)} of the variance"
    )
    return criteria.MAINS_FILTER.row(text, np.mean(is_same))


def detection_row(claim: Claim, rates: pd.Series, scored_items: str) -> dict[str, str]:
    """The row of a claim on detection. `rates` is a row of the table `detection`."""
    text = (
        f"Fires on {percent(rates.hit_rate)} of {rates.n_targets} target and "
        f"{percent(rates.false_alarm_rate)} of {rates.n_nontargets} non-target {scored_items} "
        f"(means over {rates.n_subjects} subjects)"
    )
    if rates.n_subjects > 1:
        low, high = rates.balanced_accuracy_low, rates.balanced_accuracy_high
        text += f". Balanced accuracy {rates.balanced_accuracy:.2f} ({low:.2f}-{high:.2f})"
    return claim.row(text, rates.hit_rate, rates.false_alarm_rate)


def _wigner_figure(results: ClaimData, name: str, book: Book, is_target: Bools) -> CaptionedFigure:
    figure = new_figure(11, 9, f"Wigner maps of 1, 5 and 20 atoms ({name}, Pz)")
    axes = figure.subplots(1 + len(_N_ATOMS), 2, sharex=True, sharey="row")
    signals = _pz_signals(results, _DATASET, name)
    classes = {"target": is_target, "non-target": ~is_target}
    for column, (kind, mask) in zip(axes.T, classes.items(), strict=True):
        by_size = np.flatnonzero(mask)[signals[mask].std(axis=-1).argsort()]
        epoch = int(by_size[len(by_size) // 2])
        column[0].axvspan(*_WINDOW, color=FAINT, lw=0)
        column[0].plot(book.info["times"], signals[epoch], color=INK, lw=0.8)
        column[0].set(title=f"The {kind} epoch of median RMS", ylabel="Pz (µV)")
        for ax, n in zip(column[1:], _N_ATOMS, strict=True):
            first_atoms = replace(book, atoms=book.atoms[..., :n], n_atoms=book.n_atoms.clip(max=n))
            plot_wigner(first_atoms, epoch=epoch, channel="Pz", fmax=30, ax=ax)
            ax.vlines(_WINDOW, 0, 30, color=INK, ls=":", lw=0.8)
            ax.set(title=counted(n, "atom"), xlabel="")
        column[-1].set_xlabel("Time from the stimulus (s)")
    return CaptionedFigure(
        figure,
        "A target and a non-target epoch, with the centres of atoms up to 30 Hz marked. The rule "
        "fires when the first atom is centred in the window; each map has its own colour scale.",
    )


def rerun(results: ClaimData) -> Findings:
    options = {"n_atoms": _N_ATOMS[-1]}
    books = results.decompositions(_DATASET, "mp", **options)
    rule = {"detector": "mp_rule", "variant": results.variant(_DATASET, "mp", **options)}
    trials = results.rows("scores", _DATASET, n_averaged=1, **rule)
    targets = trials[trials.is_target]
    is_target = {
        name: np.isin(np.arange(len(book.atoms)), targets.epoch[targets.recording == name])
        for name, book in books.items()
    }
    atoms = np.concatenate([_pz_atoms(book) for book in books.values()])
    sizes = [len(plan_averages(book.info["events"], ALL_TRIALS)[0]) for book in books.values()]
    averages = f"averages of {min(sizes)}-{max(sizes)} epochs"
    single = results.rows("detection", _DATASET, n_averaged=1, **rule).iloc[0]
    averaged = results.rows("detection", _DATASET, n_averaged=ALL_TRIALS, **rule).iloc[0]
    rows = [
        *atom_count_rows(atoms, np.concatenate(list(is_target.values()))),
        _notch_row(results, books),
        detection_row(criteria.SINGLE_TRIALS, single, "epochs"),
        detection_row(criteria.AVERAGES, averaged, averages),
    ]
    name = targets.recording.iloc[0]
    return Findings(
        rows, {"wigner_maps": _wigner_figure(results, name, books[name], is_target[name])}
    )
