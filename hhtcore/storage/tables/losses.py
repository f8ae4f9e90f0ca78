"""The tables that count the kept and the lost epochs on each side of a comparison."""

from hhtcore.storage.tables.declaration import Column, Table

_COUNTS = (
    Column(
        "outcome",
        "string",
        "`kept`, a `reason` of the table `drop_log`, or `skipped` for the recordings that could "
        "not be preprocessed",
    ),
    Column(
        "n_epochs",
        "int64",
        "The number of epochs with this outcome; empty for `skipped`, where it is not known",
    ),
    Column("n_recordings", "int64", "The number of recordings in which this outcome occurs"),
    Column("skipped", "string", "For `skipped`, the recordings' names, one per line"),
)

CLASS_LOSSES = Table(
    name="class_losses",
    rule="aggregate_detection",
    rows="class of the design, and outcome of preprocessing",
    keys=("dataset",),
    columns=(Column("is_target", "bool", "True for targets, and false for non-targets"), *_COUNTS),
)

CONTRAST_LOSSES = Table(
    name="contrast_losses",
    rule="aggregate_comparisons",
    rows="side of a contrast, and outcome of preprocessing",
    keys=("dataset",),
    columns=(
        Column("contrast", "string", "The contrast's name in the config"),
        Column(
            "side",
            "string",
            "A condition, a group, or both. A correlation is split at the mean of its covariate.",
        ),
        *_COUNTS,
    ),
)

TABLES = (CLASS_LOSSES, CONTRAST_LOSSES)
