"""What the papers claim, and what must be measured for each claim to hold.

The limits were fixed before the study first ran. Do not adjust them to a result.
"""

from collections.abc import Callable

import numpy as np

from hhtcore.papers.verdicts import Claim, at_least, by_parts, graded

GAWEDZKI = (
    'Gawędzki, Socha and Sławik, "Dekompozycja sygnałów EEG w dziedzinie czasu przy zastosowaniu '
    'transformacji Hilberta-Huanga HHT"'
)
ZNAIKO = 'Znaiko and Golenko, "Multimodal analysis of biomedical information"'
VAMPOL = 'Vampol, "Implementace algoritmu Empirical-Mode Decomposition (EMD) pro vícerozměrná data"'
ZDORNOV = 'Zdornov and Khramov, "Методы предварительной обработки данных ЭЭГ"'
PURSUIT = 'Unsigned term paper, "Využití metody Matching Pursuit při detekci ERP"'

IMF_FREQUENCIES = np.array([22, 11, 5, 3])
RATIO_LIMIT = 1.5
DIRECTIONS = (8, 16, 32, 64, 128, 256)
COUNT_BY_THRESHOLD = {1.5: 6, 1.0: 6, 0.75: 7, 0.25: 9, 0.1: 13}
BLINK_PEAKS = (100, 400)

_JUDGED_BY_PARTS = " All: holds; some: in part."
_IN_MOST_CASES = " in 80 % of cases; in part from 50 %."
_judge_share = at_least(0.8, 0.5)


def _frequency_claim(claim: str, published: str) -> Claim:
    return Claim(
        claim,
        GAWEDZKI,
        published,
        "Each IMF's mean over the recordings is within 25 % of 22, 11, 5 and 3 Hz."
        + _JUDGED_BY_PARTS,
        lambda hertz: by_parts(np.abs(hertz / IMF_FREQUENCIES - 1) <= 0.25),
    )


IMAGERY_FREQUENCIES = _frequency_claim(
    "In imagined movement, IMFs 1-4 of C3 below 32 Hz have set frequencies",
    "About 22, 11, 5 and 3 Hz, in one recording",
)
REST_FREQUENCIES = _frequency_claim("At rest their frequencies are the same", "Similar; not shown")
CUE_AMPLITUDE = Claim(
    "The amplitudes of IMFs 1-4 rise at a cue",
    GAWEDZKI,
    "Peaks 2 to 3 times the amplitude before or after, at one cue",
    "For each IMF, the peak in the second after a cue is at least twice the mean in the second "
    "before (median over cues), and that ratio exceeds the one 2 s earlier, in rest (one-sided "
    "Wilcoxon test, p < 0.05/4)." + _JUDGED_BY_PARTS,
    lambda rise, p: by_parts((rise >= 2) & (p < 0.05 / 4)),
)
CUE_FREQUENCY = Claim(
    "Their frequencies do not change at a cue",
    GAWEDZKI,
    "No change seen, at one cue",
    "For each IMF, the mean frequency in the second after a cue is within 10 % of that in the "
    "second before (median over cues)." + _JUDGED_BY_PARTS,
    lambda change: by_parts(np.abs(change - 1) <= 0.1),
)


def _judge_tone_ratio(lowest_ratio: float) -> str:
    deviation = abs(lowest_ratio / RATIO_LIMIT - 1)
    return graded(in_full=deviation <= 0.1, in_part=deviation <= 0.2)


TONE_RATIO = Claim(
    "Two tones separate only above a frequency ratio of 1.5",
    GAWEDZKI,
    "Equation 15",
    "Tones are separate if IMF 1 differs from the faster by under half the weaker one's RMS. The "
    "lowest ratio at which any pair separates is within 10 % of 1.5; in part within 20 %.",
    _judge_tone_ratio,
)
TONE_AMPLITUDE = Claim(
    "Above that ratio, an amplitude limit divides the pairs that separate from the rest",
    GAWEDZKI,
    "The hyperbola A₂/A₁ = (f₂/f₁)⁻² of equation 15",
    "On a logarithmic grid of f₂/f₁ up to 5 and A₂/A₁ from 0.01 to 10, at most 5 % of the pairs "
    "below the hyperbola separate, and at least 80 % of those above." + _JUDGED_BY_PARTS,
    lambda below, above: by_parts([below <= 0.05, above >= 0.8]),
)

MAINS_MODE = Claim(
    "With eyes closed and no filter, 60 Hz mains is in the first mode",
    ZNAIKO,
    "In one channel of subject 1",
    "Over all channels and subjects, IMF 1 has more energy at 59.5-60.5 Hz than any other"
    + _IN_MOST_CASES,
    _judge_share,
)
ALPHA_MODE = Claim(
    "Alpha is in the second mode",
    ZNAIKO,
    "A rise at 7-13 Hz, in one channel of subject 1",
    "Over all channels and subjects, IMF 2 has more energy at 7-13 Hz than any other"
    + _IN_MOST_CASES,
    _judge_share,
)
SLOW_MODES = Claim(
    "Theta and delta are in the third and fourth modes",
    ZNAIKO,
    "Roughly, in one channel of subject 1",
    "The energy-weighted frequency of IMF 3 is 4-8 Hz, and that of IMF 4 is 0.5-4 Hz, each in "
    "80 % of cases; in part if either is in 50 %.",
    lambda theta, delta: graded(in_full=min(theta, delta) >= 0.8, in_part=max(theta, delta) >= 0.5),
)


def _survival_claim(addition: str) -> Claim:
    return Claim(
        f"The paper's fifth mode, the first under 1 Hz, survives {addition}",
        ZNAIKO,
        "Shown in a figure; no level given",
        "With a change of half the signal's RMS, the mode's best correlation with any new mode "
        "has a median of at least 0.8; in part from 0.6.",
        at_least(0.8, 0.6),
    )


SURVIVES_NOISE = _survival_claim("added white noise")
SURVIVES_TONES = _survival_claim("modulation by tones of 50 and 120 Hz")

EQUAL_COUNTS = Claim(
    "MEMD gives all channels the same number of IMFs, and EMD does not",
    VAMPOL,
    "Counts differ in 0 of 3 epochs with MEMD, and in 2 of 3 with EMD",
    "Counts differ across channels in no epoch with MEMD, and in at least 10 % with EMD."
    + _JUDGED_BY_PARTS,
    lambda memd, emd: by_parts([memd == 0, emd >= 0.1]),
)
DIRECTION_COUNTS = Claim(
    "From 8 to 256 directions, the number of IMFs barely changes",
    VAMPOL,
    "7, 6, 7, 6, 6 and 6 IMFs",
    "The mean counts span at most one IMF; they all round to 6 or 7." + _JUDGED_BY_PARTS,
    lambda counts: by_parts([np.ptp(counts) <= 1, np.isin(np.rint(counts), (6, 7)).all()]),
)


def _judge_threshold_counts(counts: np.ndarray) -> str:
    rises = (np.diff(counts) >= 0).all() and counts[-1] - counts[0] >= 1
    is_as_published = (np.abs(counts - list(COUNT_BY_THRESHOLD.values())) <= 1).all()
    return by_parts([rises, is_as_published])


THRESHOLD_COUNTS = Claim(
    "A lower sifting threshold gives more IMFs",
    VAMPOL,
    "6, 6, 7, 9 and 13 IMFs at 1.5, 1, 0.75, 0.25 and 0.1",
    "The mean count never falls and rises by at least one; each is within one of the published "
    "count." + _JUDGED_BY_PARTS,
    _judge_threshold_counts,
)

EYE_BAND = Claim(
    "Keeping IMFs 1-3 at F7 removes the band of eye artefacts and keeps the EEG",
    ZDORNOV,
    "Artefacts at 0.5-2 Hz go, in one recording",
    "With eyes open, at most 10 % of the energy at 0.5-2 Hz is left; the change at 4-50 Hz has at "
    "most 20 % of that band's energy (means over recordings)." + _JUDGED_BY_PARTS,
    lambda left, changed: by_parts([left <= 0.1, changed <= 0.2]),
)
BLINKS = Claim(
    "Keeping IMFs 1-3 at F7 brings EEG with blinks closer to the EEG without them",
    ZDORNOV,
    "Implied; the paper has no recording free of artefacts to compare with",
    "With simulated blinks of 100 µV, and of 400 µV, added to eyes-closed EEG, the RMS error "
    "against the original is lower than with no cleaning." + _JUDGED_BY_PARTS,
    lambda cleaned, untouched: by_parts(cleaned < untouched),
)

ONE_ATOM = Claim(
    "One atom is enough for detection",
    PURSUIT,
    "The same decision with 1, 5 and 20 atoms, in two epochs",
    "Whether the Wigner map's highest atom centre lies in 250-650 ms is the same with 1 and 20 "
    "atoms in 95 % of epochs; in part from 80 %.",
    at_least(0.95, 0.8),
)
PEAK_DENSITY = Claim(
    "The first atom's peak density moves under 0.5 % from 1 to 20 atoms",
    PURSUIT,
    "0.45 % from 1 atom and 0.28 % from 5, in one target epoch",
    "Over target epochs, the density at the first atom's centre moves under 0.5 %" + _IN_MOST_CASES,
    _judge_share,
)
MAINS_FILTER = Claim(
    "Filtering out the mains changes nothing",
    PURSUIT,
    "The same place and density, in one epoch",
    "A 50 Hz notch moves the first atom by under 10 ms and its energy by under 1 %"
    + _IN_MOST_CASES,
    _judge_share,
)


def _detection_judge(published: float) -> Callable[[float, float], str]:
    """A judge of a hit rate against the `published` one, and of a false-alarm rate.

    A rule that fires on every epoch has a perfect hit rate, so hits must also exceed false alarms.
    """

    def judge(hits: float, false_alarms: float) -> str:
        tells_apart = hits - false_alarms >= 0.1
        return graded(in_full=tells_apart and hits >= published, in_part=tells_apart)

    return judge


_DETECTION_CRITERION = (
    "Hits exceed false alarms by at least 10 points, and reach {} %; in part if only the first."
)
SINGLE_TRIALS = Claim(
    "The first atom detects the P300 in single epochs",
    PURSUIT,
    "63 and 68 % of 30 and 40 target epochs; no false alarms given",
    _DETECTION_CRITERION.format(63),
    _detection_judge(0.63),
)
AVERAGES = Claim(
    "The first atom detects the P300 in averages",
    PURSUIT,
    "85 %: 11 of 13 target averages of 30 epochs; no false alarms given",
    _DETECTION_CRITERION.format(84),
    _detection_judge(0.84),
)
