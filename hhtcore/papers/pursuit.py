"""The Matching Pursuit paper: how many atoms it takes to detect a P300, and how well that works."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.messages import counted
from hhtcore.detection.averaging import ALL, plan_averages
from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData, channel_index, lacking
from hhtcore.papers.findings import Findings
from hhtcore.papers.verdicts import Claim
from hhtcore.plots.signals import plot_wigner
from hhtcore.plots.style import FAINT, INK, CaptionedFigure, new_figure
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import wigner_density
from hhtcore.report.wording import percent

_DATASET, _NOTCHED = "p300", "p300_notched"
_WINDOW = 0.25, 0.65
_N_ATOMS = 1, 5, 20


def centre_densities(atoms: np.ndarray) -> Floats:
    """The Wigner map of atoms (..., n_atoms) at each one's centre."""
    centres = atoms["position"][..., None], atoms["frequency"][..., None]
    return wigner_density(atoms[..., None, :], *centres).sum(axis=-1)


def peaks_in_window(atoms: np.ndarray) -> Bools:
    """Whether the map's highest atom centre lies in the P300 window. Time zero is the event."""
    highest = centre_densities(atoms).argmax(axis=-1, keepdims=True)
    latency = np.take_along_axis(atoms["position"], highest, axis=-1)[..., 0]
    return (_WINDOW[0] <= latency) & (latency <= _WINDOW[1])


def atom_count_rows(atoms: np.ndarray, is_target: Bools) -> list[dict[str, str]]:
    """A pursuit is greedy, so the first k of `atoms` (n_epochs, 20) are its result for k atoms."""
    agrees = (peaks_in_window(atoms[:, :1]) == peaks_in_window(atoms)).mean()
    one, five, all_atoms = (centre_densities(atoms[is_target, :n])[:, 0] for n in _N_ATOMS)
    from_one, from_five = 1 - one / all_atoms, 1 - five / all_atoms
    is_steady = (from_one < 0.005).mean()
    text = (
        f"Under 0.5 % in {percent(is_steady)} of {len(one)} target epochs. The median is "
        f"{percent(np.median(from_one), 2)} from 1 atom and {percent(np.median(from_five), 2)} "
        "from 5"
    )
    return [
        criteria.ONE_ATOM.row(f"The same in {percent(agrees, 1)} of {len(atoms)} epochs", agrees),
        criteria.PEAK_DENSITY.row(text, is_steady),
    ]


def same_atom(plain: np.ndarray, filtered: np.ndarray) -> Bools:
    is_near = np.abs(filtered["position"] - plain["position"]) < 0.01
    return is_near & (np.abs(filtered["energy"] - plain["energy"]) < 0.01 * plain["energy"])


def _pz_atoms(book: Book) -> np.ndarray:
    """(n_epochs, n_atoms), with positions counted from the event."""
    atoms = np.array(book.atoms[:, channel_index(_DATASET, book.info["channels"], "Pz")])
    atoms["position"] += book.info["times"][0]
    return atoms


def _pz(results: ClaimData, dataset: str, name: str) -> Floats:
    epochs = results.epochs(dataset, name)
    return epochs.data[:, channel_index(dataset, epochs.channels, "Pz")]


def _notch_row(results: ClaimData, books: dict[str, Book]) -> dict[str, str]:
    same, removed = [], []
    for name, notched in results.decompositions(_NOTCHED, "mp").items():
        if name not in books or not np.array_equal(
            notched.info["onsets"], books[name].info["onsets"]
        ):
            raise lacking(_DATASET, f"epochs that match those of {name} in '{_NOTCHED}'")
        same += list(same_atom(_pz_atoms(books[name])[:, 0], _pz_atoms(notched)[:, 0]))
        before, after = (_pz(results, dataset, name) for dataset in (_DATASET, _NOTCHED))
        removed += list((before - after).var(axis=-1) / before.var(axis=-1))
    text = (
        f"Unchanged in {percent(np.mean(same).item())} of {len(same)} epochs, from which the notch "
        f"takes a median {percent(np.median(removed), 1)} of the variance"
    )
    return criteria.MAINS_FILTER.row(text, np.mean(same))


def detection_row(claim: Claim, rates: pd.Series, what: str) -> dict[str, str]:
    """`rates` is a row of the table `detection`."""
    text = (
        f"Fires on {percent(rates.hit_rate)} of {rates.n_targets} target and "
        f"{percent(rates.false_alarm_rate)} of {rates.n_nontargets} non-target {what} "
        f"(means over {rates.n_subjects} subjects)"
    )
    if rates.n_subjects > 1:
        low, high = rates.balanced_accuracy_low, rates.balanced_accuracy_high
        text += f". Balanced accuracy {rates.balanced_accuracy:.2f} ({low:.2f}-{high:.2f})"
    return claim.row(text, rates.hit_rate, rates.false_alarm_rate)


def _maps(results: ClaimData, name: str, book: Book, is_target: Bools) -> CaptionedFigure:
    figure = new_figure(11, 9, f"Wigner maps of 1, 5 and 20 atoms ({name}, Pz)")
    axes = figure.subplots(1 + len(_N_ATOMS), 2, sharex=True, sharey="row")
    signals = _pz(results, _DATASET, name)
    is_in = (is_target, ~is_target)
    for column, kind, mask in zip(axes.T, ("target", "non-target"), is_in, strict=True):
        by_size = np.flatnonzero(mask)[signals[mask].std(axis=-1).argsort()]
        epoch = int(by_size[len(by_size) // 2])
        column[0].axvspan(*_WINDOW, color=FAINT, lw=0)
        column[0].plot(book.info["times"], signals[epoch], color=INK, lw=0.8)
        column[0].set(title=f"The {kind} epoch of median RMS", ylabel="Pz (µV)")
        for ax, n in zip(column[1:], _N_ATOMS, strict=True):
            first = replace(book, atoms=book.atoms[..., :n], n_atoms=book.n_atoms.clip(max=n))
            plot_wigner(first, epoch=epoch, channel="Pz", fmax=30, ax=ax)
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
    sizes = [len(plan_averages(book.info["events"], ALL)[0]) for book in books.values()]
    averages = f"averages of {min(sizes)}-{max(sizes)} epochs"
    single, averaged = (
        results.rows("detection", _DATASET, n_averaged=n, **rule).iloc[0] for n in (1, ALL)
    )
    rows = [
        *atom_count_rows(atoms, np.concatenate(list(is_target.values()))),
        _notch_row(results, books),
        detection_row(criteria.SINGLE_TRIALS, single, "epochs"),
        detection_row(criteria.AVERAGES, averaged, averages),
    ]
    name = targets.recording.iloc[0]
    return Findings(rows, {"wigner_maps": _maps(results, name, books[name], is_target[name])})
