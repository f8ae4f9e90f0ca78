"""Every figure of a study, with its name, title, caption and section, in the page's order.

To add a figure, write a function that takes a `DatasetResults` and returns a `Drawing`, or None if
there is nothing to draw. Then add a `FigureKind` to `FIGURES`. The files under ``figures/``, the
report and `plot_study` all follow from that entry. To draw the figure beside the others, and not
after them, also name it in `hhtcore.pipeline.planning.figure_jobs`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hhtcore.core.files import safe_name
from hhtcore.report.answers import Answer, tested_answers
from hhtcore.report.class_answers import ProblemAnswer, problems_of
from hhtcore.report.courses import ShownCourses, courses_of
from hhtcore.report.erp_answers import erp_answers_of
from hhtcore.report.figures import (
    band_power,
    calibration,
    classes,
    comparisons,
    conditions,
    contrasts,
    detectors,
    distributions,
    erps,
    examples,
    rebuilt,
    recording_quality,
)
from hhtcore.report.figures.panels import Drawing
from hhtcore.report.rebuilt_erps import ErpPlace, shown_places
from hhtcore.report.results import COMMON_IMF_SHARE, DatasetResults
from hhtcore.report.wording import percent
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.storage.examples import SECONDS


class Section(NamedTuple):
    """A part of the report. It is left out for a dataset that has nothing to show in it."""

    key: str
    """The section's name in ``captions.json``."""
    heading: str
    introduction: str = ""


ERPS = Section("erps", "Event-related potentials")
CONTRASTS = Section("answers", "Conditions and groups")
CLASSIFICATION = Section("classification", "Classification")
DETECTION = Section("detection", "Detection")
CALIBRATION = Section(
    "calibration",
    "Calibration: how power moves between bands",
    "The power of one band was raised in a sample of the signals, and they were analysed again. A "
    "faithful method reports the whole rise in that band, and no change in the other bands.",
)
MODES = Section("modes", "Modes")
BANDS = Section("bands", "Bands and spectra")
QUALITY_AND_COST = Section("settings", "Quality and cost")
EXAMPLES = Section("examples", "Examples")
CLEANING = Section("cleaning", "Cleaned copies")
DATA_QUALITY = Section("quality", "Data quality")
CLAIMS = Section("claims", "The papers' claims")


def whole_dataset(dataset: DatasetResults) -> dict[str, DatasetResults]:
    return {"": dataset}


def each_contrast(dataset: DatasetResults) -> dict[str, Answer]:
    return {f"_{safe_name(answer.name)}": answer for answer in tested_answers(dataset)}


def each_component(dataset: DatasetResults) -> dict[str, erps.ComponentOf]:
    return {
        f"_{safe_name(answer.name)}-{safe_name(test.component)}": erps.ComponentOf(answer, test)
        for answer in erp_answers_of(dataset)
        for test in answer.main_tests
    }


def each_erp_place(dataset: DatasetResults) -> dict[str, ErpPlace]:
    return {
        f"_{safe_name(place.component)}-{safe_name(place.channel)}": place
        for place in shown_places(dataset)
    }


def each_problem(dataset: DatasetResults) -> dict[str, ProblemAnswer]:
    return {f"_{safe_name(answer.name)}": answer for answer in problems_of(dataset)}


def shown_courses(dataset: DatasetResults) -> dict[str, ShownCourses]:
    courses = courses_of(dataset)
    return {"": courses} if courses else {}


def each_method(dataset: DatasetResults) -> dict[str, examples.ExampleOf]:
    rows = dataset.variants[dataset.variants["is_representative"]]
    return {
        f"_{safe_name(row.method.replace(':', '.'))}": examples.ExampleOf(dataset, row.variant)
        for row in rows.itertuples()
    }


@dataclass(frozen=True, kw_only=True)
class FigureKind:
    name: str
    """The files are called ``<dataset>-<name>``, followed by a key of `drawn_for`."""
    title: str
    """Fields in braces, here and in the caption, are filled with the drawing's `words`."""
    caption: str
    section: Section
    draw: Callable[[Any], Drawing | None]
    drawn_for: Callable[[DatasetResults], Mapping[str, Any]] = whole_dataset
    """Gives the argument of each call of `draw`, by the ending of that figure's file name."""


_DETECTOR_LINES = (
    "A detector with several variants is drawn on the variant chosen in the training folds. The "
    "thin grey line is chance. A broad pale line is the best baseline in single trials."
)

FIGURES = [
    FigureKind(
        name="erp",
        title="{component} at {channel}, {contrast}",
        caption="Left: the means of the subjects' averages, with positive voltage up. The grey "
        "area is the window of {component}, and the dashed line is the event. Right: each "
        "subject's mean amplitude in that window.",
        section=ERPS,
        draw=erps.averages,
        drawn_for=each_component,
    ),
    FigureKind(
        name="erp_difference",
        title="Difference wave at {channel}, {contrast}",
        caption="The grey area is the window of {component}, and the dashed line is the event.",
        section=ERPS,
        draw=erps.difference_waves,
        drawn_for=each_component,
    ),
    FigureKind(
        name="erp_scalp",
        title="{component} on the scalp, {contrast}",
        caption="The difference in the mean amplitude of {component} at each electrode. A star "
        "marks a clear effect.",
        section=ERPS,
        draw=erps.scalp,
        drawn_for=each_component,
    ),
    FigureKind(
        name="erp_conditions",
        title="ERPs of all conditions",
        caption="The means of the subjects' averages, with positive voltage up. Each component is "
        "shown at the channel where it is largest. The grey area is its window, and the dashed "
        "line is the event.",
        section=ERPS,
        draw=erps.all_conditions,
    ),
    FigureKind(
        name="erp_rebuilt",
        title="{component} at {channel} from slow modes or atoms",
        caption="The mean amplitude was measured on trials that were rebuilt from their parts "
        "below {fmax} Hz, or low-pass filtered there. The lines are 95 % intervals.",
        section=ERPS,
        draw=rebuilt.rebuilt_errors,
        drawn_for=each_erp_place,
    ),
    FigureKind(
        name="contrast",
        title="Contrast {contrast}",
        caption="Left: {power_at_place}, with one point for each subject. Right: the difference, "
        "with its 95 % interval and its corrected p. A filled dot is an effect that both the "
        "spectrum and a variant show.",
        section=CONTRASTS,
        draw=contrasts.contrast,
        drawn_for=each_contrast,
    ),
    FigureKind(
        name="agreement",
        title="Agreement of the variants on {contrast}",
        caption="Effect sizes, {sides}. A star is an effect that the spectrum confirms. A question "
        f"mark is a corrected p < {P_LIMIT} that the spectrum does not confirm, or that a change "
        "of power explains. An empty cell has no test. Variants can share a bias, so their "
        "agreement alone proves nothing.",
        section=CONTRASTS,
        draw=contrasts.agreement,
        drawn_for=each_contrast,
    ),
    FigureKind(
        name="scalp",
        title="Power in {band} on the scalp, {contrast}",
        caption="{measured_by}: the geometric mean over subjects, and the difference. A star marks "
        "an effect that both the spectrum and a variant show ({starred_channels}).",
        section=CONTRASTS,
        draw=contrasts.scalp,
        drawn_for=each_contrast,
    ),
    FigureKind(
        name="condition_spectra",
        title="Spectra by condition at {channel}",
        caption="Means over subjects, with 95 % intervals. The intervals include the differences "
        "between people, so a paired effect can be clear even where they overlap.",
        section=CONTRASTS,
        draw=conditions.condition_spectra,
    ),
    FigureKind(
        name="time_courses",
        title="Band power over time",
        caption="The power, averaged over trials, as a change from its baseline (grey). Lines are "
        "means over subjects, with 95 % intervals. The dashed line is the event. A black bar is a "
        "cluster that the spectrum confirms. Its ends do not tell when the effect begins or ends.",
        section=CONTRASTS,
        draw=conditions.time_courses,
        drawn_for=shown_courses,
    ),
    FigureKind(
        name="maps",
        title="Time-frequency maps at {channel}",
        caption="Means over trials and subjects. Each subject is first scaled to the same mean "
        "power. The dashed line is the event. Grey frequencies have almost no power in the "
        "baseline. These maps are not checked against the signal's own spectrum.",
        section=CONTRASTS,
        draw=conditions.maps,
        drawn_for=shown_courses,
    ),
    FigureKind(
        name="coherence",
        title="Inter-trial coherence",
        caption="How similar the phase is from trial to trial, as a mean over subjects with its "
        "95 % interval. The dashed line is the event. Random phases give about {chance}.",
        section=CONTRASTS,
        draw=conditions.coherence,
        drawn_for=shown_courses,
    ),
    FigureKind(
        name="classification",
        title="Scores of {problem}",
        caption="The balanced accuracy with its 95 % interval. A filled mark is clearly above "
        "chance, which is the dashed line. The grey line is the filter bank.",
        section=CLASSIFICATION,
        draw=classes.scores,
        drawn_for=each_problem,
    ),
    FigureKind(
        name="confusion",
        title="Confusion matrix of {problem}",
        caption="The numbers count tested {unit}s. A cell is darker if it holds a larger share of "
        "its true class. The right answers lie on the diagonal.",
        section=CLASSIFICATION,
        draw=classes.confusion,
        drawn_for=each_problem,
    ),
    FigureKind(
        name="feature_importance",
        title="Features that matter for {problem}",
        caption="How much the score falls when a group of features gets the values of a random "
        "training {unit}, in all channels at once. Similar features stand in for each other, so a "
        "group with a short bar or none may still differ between the classes. Bands overlap, so a "
        "rhythm can also give its neighbours a long bar. The order is not tested.",
        section=CLASSIFICATION,
        draw=classes.features,
        drawn_for=each_problem,
    ),
    FigureKind(
        name="detection",
        title="Detection in single trials{if_shuffled}",
        caption="A hit is a trial of the class “{target}” on which the detector fires. A false "
        "alarm is a trial of the class “{nontarget}” on which it fires. Many hits mean little if "
        "false alarms are as frequent.",
        section=DETECTION,
        draw=detectors.detection,
    ),
    FigureKind(
        name="roc",
        title="ROC curves in single trials{if_shuffled}",
        caption=f"The mean hit rate over subjects, at each false-alarm rate. {_DETECTOR_LINES}",
        section=DETECTION,
        draw=detectors.roc,
    ),
    FigureKind(
        name="averaging",
        title="Accuracy against trials averaged{if_shuffled}",
        caption="The trials' waveforms are averaged before a detector reads them. That strengthens "
        "an evoked wave, but cancels a rhythm that is not phase-locked to the event, so accuracy "
        "can also fall. Lines are means over subjects. The report's tables have the intervals. "
        f"{_DETECTOR_LINES}",
        section=DETECTION,
        draw=detectors.averaging,
    ),
    FigureKind(
        name="repetitions",
        title="Right choices against repetitions{if_shuffled}",
        caption="The detector chooses the stimulus with the highest sum of single-trial scores. "
        f"Lines are means over subjects. The report's tables have the intervals. {_DETECTOR_LINES}",
        section=DETECTION,
        draw=detectors.repetitions,
    ),
    FigureKind(
        name="grand_averages",
        title="Grand averages",
        caption="The mean of the subjects' means, with positive voltage up. With several subjects, "
        "the shading is one standard error. Shading as wide as the wave is high suggests that the "
        "wave comes from a single subject. A rhythm that is not phase-locked to the epoch's time "
        "zero cancels in an average, however strong it is.",
        section=DETECTION,
        draw=detectors.grand_averages,
    ),
    FigureKind(
        name="calibration",
        title="What is reported when one band rises by {planted} dB",
        caption="The reported change in dB, on a sample of this study's epochs. A faithful method "
        "has {planted} in the framed cells, and 0 in all others. Red is too much and blue is too "
        "little. A cell stays pale if its 95 % interval includes the right value. A cell is empty "
        "if the method puts no power in that band.",
        section=CALIBRATION,
        draw=calibration.calibration,
    ),
    FigureKind(
        name="imf_counts",
        title="IMFs per signal",
        caption="A signal is one epoch of one channel. A bar's thickness is the share of signals "
        "with that number of IMFs. The diamond is the mean.",
        section=MODES,
        draw=comparisons.imf_counts,
    ),
    FigureKind(
        name="mode_bands",
        title="Frequency (Hz) and band of each IMF",
        caption="The number is the IMF's energy-weighted frequency, as a mean over signals. A cell "
        "has a band's colour if that mean lies in the band, the IMF lies there in at least two "
        "thirds of the signals, and no other band has more of its energy. IMFs that under "
        f"{percent(COMMON_IMF_SHARE)} of the signals have are left out.",
        section=MODES,
        draw=comparisons.mode_bands,
    ),
    FigureKind(
        name="mode_spectra",
        title="Fourier spectrum of each IMF",
        caption=f"Means over recordings, weighted by their time, for up to "
        f"{distributions.MOST_IMFS} IMFs. The less neighbouring IMFs overlap, the better a rhythm "
        "stays in one IMF.",
        section=MODES,
        draw=distributions.mode_spectra,
    ),
    FigureKind(
        name="band_power",
        title="Power by frequency band",
        caption="Means over signals, weighted by their time.",
        section=BANDS,
        draw=band_power.band_power,
    ),
    FigureKind(
        name="spectra",
        title="Mean spectrum",
        caption="Where the energy is placed, as a mean over recordings, weighted by their time.",
        section=BANDS,
        draw=distributions.spectra,
    ),
    FigureKind(
        name="atoms",
        title="Atoms found",
        caption="An atom is one of the short waves that Matching Pursuit fits to a signal, and its "
        "scale is its duration. The panels show how fast the atoms' energy falls, and which "
        "frequencies and scales they have. On the left, a dot marks a variant's last atom. The "
        "longest scale includes steady tones.",
        section=BANDS,
        draw=distributions.atoms,
    ),
    FigureKind(
        name="quality",
        title="Quality and cost of each variant",
        caption="Bars are means over signals, and an arrow says whether higher or lower is better. "
        "A measure that does not apply has no bar. To choose among variants, take the fastest one "
        "that is good enough in the measures that you need.",
        section=QUALITY_AND_COST,
        draw=comparisons.quality,
    ),
    FigureKind(
        name="recovery",
        title="Correlation with each simulated source",
        caption="The correlation of each simulated source with the IMF or atom that is most like "
        "it, as a mean over the signals that contain the source. 1 is a perfect recovery.",
        section=QUALITY_AND_COST,
        draw=comparisons.recovery,
    ),
    FigureKind(
        name="example",
        title="Example of {variant}",
        caption="One signal ({signal}) and its {map}. The left panel shows at most the first "
        f"{SECONDS} s.",
        section=EXAMPLES,
        draw=examples.example,
        drawn_for=each_method,
    ),
    FigureKind(
        name="recording_quality",
        title="Which recording to look at",
        caption="The worst recording comes first. A cell is darkest from 30 s of gaps, 5 bad "
        "channels, half of the epochs dropped, 5 warnings, or a power 15 dB above or below the "
        "median. The report's tables give the causes.",
        section=DATA_QUALITY,
        draw=recording_quality.recording_quality,
    ),
]


def dataset_sections() -> list[Section]:
    """Give the sections of a dataset's part of the page, in the order of their first figures.

    Data quality has a place of its own on the page. The step that cleans draws its own figures.
    """
    sections = dict.fromkeys(kind.section for kind in FIGURES if kind.section != DATA_QUALITY)
    return [*sections, CLEANING]
