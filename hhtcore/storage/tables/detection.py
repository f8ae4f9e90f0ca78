"""The tables of a design with targets and non-targets: detectors' scores, and evoked waves."""

from hhtcore.storage.tables.declaration import (
    ALREADY_WIDE,
    EPOCH_KEYS,
    RECORDING_KEYS,
    VARIANT_KEYS,
    Column,
    Table,
    WideForm,
    with_interval,
)

_DETECTOR = Column(
    "detector",
    "string",
    "The detector's name under `detectors`, followed by any options that differ from the defaults",
)
_N_AVERAGED = Column(
    "n_averaged",
    "int64",
    "The number of trials in each average: 1 means single trials, and 0 means as many trials as "
    "every event of the recording has",
)
_IS_TARGET = Column("is_target", "bool", "True for targets, and false for non-targets")
_COUNTS = (
    Column("n_targets", "int64", "The number of target trials or averages that were scored"),
    Column("n_nontargets", "int64", "The number of non-target trials or averages that were scored"),
    Column("guess_chance", "float64", "The `guess_accuracy` that random guessing would give"),
)
_HIT_RATE = Column("hit_rate", "float64", "The share of targets that the detector calls a target")
_FALSE_ALARM_RATE = Column(
    "false_alarm_rate", "float64", "The share of non-targets that the detector calls a target"
)
_RATES = (
    _HIT_RATE,
    _FALSE_ALARM_RATE,
    Column("balanced_accuracy", "float64", "The mean of `hit_rate` and 1 - `false_alarm_rate`"),
    Column("auc", "float64", "The area under the ROC curve: 0.5 is chance, and 1 is perfect"),
    Column(
        "guess_accuracy",
        "float64",
        "The share of recordings in which the event with the highest mean score is the target. "
        "A subject's recordings count by their trials.",
    ),
)

DETECTION = Table(
    name="detection",
    rule="aggregate_detection",
    rows="detector, variant and `n_averaged`",
    keys=VARIANT_KEYS,
    columns=(
        _DETECTOR,
        _N_AVERAGED,
        Column("baseline", "bool", "Whether the detector is a baseline: it uses no decomposition"),
        Column(
            "split",
            "string",
            "How the trials were split for cross-validation: `subject`, `within_subject` or "
            "`across_sessions`. With only one subject, `subject` becomes `time`.",
        ),
        Column(
            "n_subjects",
            "int64",
            "The number of subjects with both targets and non-targets. "
            "The rates in this table are means over subjects.",
        ),
        *_COUNTS,
        *(column for rate in _RATES for column in with_interval(rate.name, rate.meaning)),
        *with_interval(
            "auc_difference",
            "The detector's `auc` minus the `auc` of `best_baseline`, averaged over subjects",
        ),
        Column("best_baseline", "string", "The baseline detector with the highest `auc`"),
        Column(
            "control",
            "string",
            "The baseline that works like this detector, but without the decomposition",
        ),
        *with_interval(
            "control_difference",
            "The detector's `auc` minus the `auc` of `control`, averaged over subjects",
        ),
        Column(
            "missing_recordings",
            "string",
            "The recordings that other detectors read and this one did not, because a "
            "decomposition failed; one per line. If there are any, the row's differences compare "
            "scores of different recordings.",
        ),
    ),
    wide=ALREADY_WIDE,
    in_first_release=True,
)

REPETITIONS = Table(
    name="repetitions",
    rule="aggregate_detection",
    rows="detector, variant and number of repetitions, if the subject chose among several stimuli",
    keys=VARIANT_KEYS,
    columns=(
        _DETECTOR,
        Column(
            "n_repetitions", "int64", "How often each stimulus was shown before the detector chose"
        ),
        Column(
            "n_subjects",
            "int64",
            "The number of subjects with this many repetitions. "
            "`accuracy` and `chance` are means over these subjects.",
        ),
        Column("n_choices", "int64", "The number of choices, summed over the subjects"),
        *with_interval("accuracy", "The share of choices in which the detector picked the target"),
        Column("chance", "float64", "The `accuracy` that random guessing would give"),
    ),
    wide=ALREADY_WIDE,
)

FUSION_WEIGHTS = Table(
    name="fusion_weights",
    rule="aggregate_detection",
    rows="member of a fusion",
    keys=VARIANT_KEYS,
    columns=(
        _DETECTOR,
        Column("member", "string", "One of the detectors that the fusion combines"),
        Column(
            "member_variant",
            "string",
            "The variant that the member reads; `none` if the member reads the signal itself",
        ),
        Column(
            "weight",
            "float64",
            "The member's mean weight over the folds. In each fold, the weights sum to 1.",
        ),
        Column("least_weight", "float64", "The member's smallest weight in any fold"),
        Column("most_weight", "float64", "The member's largest weight in any fold"),
    ),
    wide=ALREADY_WIDE,
)

DETECTION_SUBJECTS = Table(
    name="detection_subjects",
    rule="aggregate_detection",
    rows="subject, detector, variant and `n_averaged`",
    keys=("dataset", "subject", "method", "variant"),
    columns=(_DETECTOR, _N_AVERAGED, *_COUNTS, *_RATES),
    wide=WideForm(folded=("detector", "n_averaged", "variant")),
    in_first_release=True,
)

SCORES = Table(
    name="scores",
    rule="aggregate_detection",
    rows="detector and trial or average. For an average, `epoch` is its first trial",
    keys=EPOCH_KEYS,
    columns=(
        _DETECTOR,
        _N_AVERAGED,
        _IS_TARGET,
        Column(
            "score",
            "float64",
            "The detector's score. A higher score is more like a target. "
            "It is NaN if too few trials were left to train on.",
        ),
        Column("decision", "bool", "Whether the detector called the trial or average a target"),
        Column(
            "fold", "int64", "The fold of the cross-validation in which the row was tested, from 0"
        ),
        Column(
            "chosen",
            "string",
            "The variant that gave the score. "
            "If `variant` is `best`, this is the variant that the fold chose.",
        ),
    ),
    wide=WideForm(folded=("detector", "variant"), row_labels=("n_averaged", "is_target")),
    in_first_release=True,
)

ROC = Table(
    name="roc",
    rule="aggregate_detection",
    rows="point of a ROC curve, averaged over subjects",
    keys=VARIANT_KEYS,
    columns=(_DETECTOR, _N_AVERAGED, _FALSE_ALARM_RATE, _HIT_RATE),
    in_first_release=True,
)

ERP = Table(
    name="erp",
    rule="aggregate_detection",
    rows="average and channel. `epoch` is the average's first trial",
    keys=(*RECORDING_KEYS, "epoch", "event", "condition", "channel"),
    columns=(
        _N_AVERAGED,
        _IS_TARGET,
        Column(
            "peak_amplitude",
            "float64",
            "The voltage at the wave's most extreme local peak between `erp.tmin` and `erp.tmax`, "
            "in µV. Noise makes it larger in an average of fewer trials.",
        ),
        Column("peak_latency", "float64", "The time of the peak, in seconds from the event"),
        Column(
            "area",
            "float64",
            "The area of the wave between `erp.tmin` and `erp.tmax`, in µV·s. "
            "Only voltages with the sign of `erp.polarity` count.",
        ),
        Column(
            "half_area_latency",
            "float64",
            "The time at which half of `area` is reached, in seconds from the event",
        ),
        Column(
            "is_on_edge",
            "bool",
            "True if the window has no local peak, so that the peak is the sample at its edge",
        ),
        Column(
            "is_below_edge",
            "bool",
            "True if the peak is a local peak, but the window's edge is more extreme",
        ),
    ),
    wide=WideForm(folded=("channel",), row_labels=("n_averaged", "is_target")),
    in_first_release=True,
)

GRAND_AVERAGES = Table(
    name="grand_averages",
    rule="aggregate_detection",
    rows="class, channel and sample",
    keys=("dataset", "channel"),
    columns=(
        _IS_TARGET,
        Column("time", "float64", "The sample's time, in seconds from the event"),
        Column(
            "amplitude",
            "float64",
            "The mean of the subjects' average voltages, in µV. "
            "A subject's average is over the trials of all its recordings.",
        ),
        Column(
            "standard_error", "float64", "The standard error of `amplitude` over subjects, in µV"
        ),
        Column("n_subjects", "int64", "The number of subjects that have this channel and class"),
    ),
    in_first_release=True,
)

TABLES = (
    DETECTION,
    REPETITIONS,
    FUSION_WEIGHTS,
    DETECTION_SUBJECTS,
    SCORES,
    ROC,
    ERP,
    GRAND_AVERAGES,
)
