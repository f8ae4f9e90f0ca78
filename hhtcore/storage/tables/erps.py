"""The tables of ERPs over time. The measures of their components are in `subject_means`."""

from hhtcore.storage.tables.comparisons import CLUSTER_EXTENT, CONTRAST, N_EPOCHS, PAIR
from hhtcore.storage.tables.declaration import (
    ALREADY_WIDE,
    VARIANT_KEYS,
    Column,
    Table,
    with_interval,
)

_TIME = Column("time", "float64", "The time, in seconds from the event")
_N_SUBJECTS = Column("n", "int64", "The number of subjects")

SUBJECT_WAVES = Table(
    name="subject_waves",
    rule="aggregate_comparisons",
    rows="subject, condition, channel and time, with `components`",
    keys=("dataset", "subject", "condition", "channel"),
    columns=(
        _TIME,
        Column("amplitude", "float64", "The plain average of the subject's epochs, in µV"),
        N_EPOCHS,
    ),
)

CONDITION_WAVES = Table(
    name="condition_waves",
    rule="aggregate_comparisons",
    rows="condition, channel and time, with `components`",
    keys=("dataset", "condition", "channel"),
    columns=(
        _TIME,
        _N_SUBJECTS,
        *with_interval("amplitude", "The grand average, in µV. Each subject counts equally."),
    ),
)

DIFFERENCE_WAVES = Table(
    name="difference_waves",
    rule="aggregate_comparisons",
    rows="contrast, channel and time, with `components`",
    keys=("dataset", "channel"),
    columns=(
        CONTRAST,
        PAIR,
        _TIME,
        _N_SUBJECTS,
        *with_interval(
            "difference",
            "The first condition or group minus the second, in µV. For a correlation, it is the "
            "slope. The interval is not corrected over the times.",
        ),
    ),
)

WAVE_CLUSTERS = Table(
    name="wave_clusters",
    rule="aggregate_comparisons",
    rows="cluster of times in a difference wave",
    keys=("dataset", "channel"),
    columns=(
        CONTRAST,
        PAIR,
        *CLUSTER_EXTENT,
        Column("p", "float64", "The two-sided p value, corrected over the `family` and all times"),
        Column("family", "string", "The channels that were tested together"),
        _N_SUBJECTS,
        Column("note", "string", "Why the family has no cluster, and any warning about the test"),
    ),
)

ERP_ERRORS = Table(
    name="erp_errors",
    rule="aggregate_comparisons",
    rows="component, channel and variant that gives modes or atoms, or `low_pass`",
    keys=(*VARIANT_KEYS, "channel"),
    columns=(
        Column("component", "string", "The component's name in the config"),
        Column("slow_fmax", "float64", "Each trial was rebuilt from its parts below this, in Hz"),
        Column("n", "int64", "The number of subjects whose errors are compared"),
        Column(
            "error",
            "float64",
            "The standardised measurement error of the mean amplitude, in µV: the root mean "
            "square over the conditions and the subjects",
        ),
        *with_interval(
            "plain_ratio",
            "Each subject's error over that of the plain average, as a mean of subjects",
        ),
        *with_interval("low_pass_ratio", "Like `plain_ratio`, with the error of the low-pass"),
        *with_interval(
            "surviving_share",
            "The share of a planted wave's mean amplitude that is left. It is "
            "missing with `calibration: false`.",
        ),
        *with_interval("peak_share", "The share of the planted wave's peak that is left"),
        *with_interval("peak_shift", "How much later the planted wave's peak comes, in seconds"),
        Column("n_planted", "int64", "The number of epochs in which the wave was planted"),
        *with_interval(
            "net_plain_ratio",
            "`plain_ratio`, divided by `surviving_share`. A value below 1 is a real improvement.",
        ),
        *with_interval(
            "net_low_pass_ratio",
            "`low_pass_ratio`, after each of the two errors was divided by its `surviving_share`",
        ),
        Column(
            "verdict",
            "string",
            "[Whether the variant helps](erp-decompositions.md#the-verdict): `gain`, `shrinks`, "
            "`worse`, `no_gain` or `unknown`",
        ),
    ),
    wide=ALREADY_WIDE,
)

TABLES = (SUBJECT_WAVES, CONDITION_WAVES, DIFFERENCE_WAVES, WAVE_CLUSTERS, ERP_ERRORS)
