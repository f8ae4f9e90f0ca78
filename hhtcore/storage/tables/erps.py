"""The tables of ERPs over time. The measures of their components are in `subject_means`."""

from hhtcore.storage.tables.comparisons import CLUSTER_EXTENT, CONTRAST, N_EPOCHS, PAIR
from hhtcore.storage.tables.declaration import Column, Table, with_interval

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

TABLES = (SUBJECT_WAVES, CONDITION_WAVES, DIFFERENCE_WAVES, WAVE_CLUSTERS)
