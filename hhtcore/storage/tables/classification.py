"""The tables of `classify`.

`variant` and `subject` are ordinary columns here, and not keys. These tables thus get no columns
of options or participants, and their columns take no name away from a user.
"""

from hhtcore.storage.tables.declaration import ALREADY_WIDE, Column, Table, with_interval

_MODEL = (
    Column("problem", "string", "The problem's name under `classify`"),
    Column("classifier", "string", "`features`, `csp`, or a plug-in's `module:name`"),
    Column("method", "string", "The variant's method; `none` for the control"),
    Column(
        "variant",
        "string",
        "The variant that the classifier reads. The control is `filter_bank`, and "
        "`<variant>+filter_bank` reads both.",
    ),
)
_CLASSES = (
    Column("true_class", "string", "The group or condition; with `shuffle_labels`, a shuffled one"),
    Column("predicted_class", "string", "The class that the classifier chose"),
)

CLASSIFICATION = Table(
    name="classification",
    rule="aggregate_comparisons",
    rows="problem, classifier and variant",
    keys=("dataset",),
    columns=(
        *_MODEL,
        Column("split", "string", "The split that was used: `across_subjects` or `within_subject`"),
        Column("unit", "string", "What is classified and counted: `subject` or `epoch`"),
        Column("n", "int64", "The number of subjects or epochs that were tested; see `unit`"),
        Column("n_subjects", "int64", "The number of subjects that were tested"),
        Column("chance", "float64", "The `balanced_accuracy` of guessing: 1 / number of classes"),
        *with_interval(
            "balanced_accuracy", "The share that is classified correctly, averaged over the classes"
        ),
        Column(
            "auc",
            "float64",
            "The area under the ROC curve. With three or more classes, it is their mean.",
        ),
        Column(
            "p",
            "float64",
            "The one-sided permutation p value of `balanced_accuracy`, uncorrected",
        ),
        *with_interval(
            "control_difference",
            "`balanced_accuracy` minus that of the control on the same epochs and folds; "
            "missing for the control itself",
        ),
        Column("is_shuffled", "bool", "Whether the problem has `shuffle_labels`"),
        Column("note", "string", "What was left out, and any warning about the scores"),
    ),
    wide=ALREADY_WIDE,
)

PREDICTIONS = Table(
    name="predictions",
    rule="aggregate_comparisons",
    rows="tested subject or epoch, for each row of `classification`",
    keys=("dataset",),
    columns=(
        *_MODEL,
        Column("subject", "string", "The subject's label"),
        Column("recording", "string", "The epoch's recording; missing if subjects are classified"),
        Column(
            "epoch",
            "int64",
            "The epoch's number among its recording's kept epochs; missing if subjects are "
            "classified",
        ),
        Column("fold", "int64", "The fold in which it was tested, from 0"),
        *_CLASSES,
    ),
)

CONFUSION = Table(
    name="confusion",
    rule="aggregate_comparisons",
    rows="true class and predicted class, for each row of `classification`",
    keys=("dataset",),
    columns=(*_MODEL, *_CLASSES, Column("n", "int64", "The number of subjects or epochs")),
)

FEATURE_IMPORTANCE = Table(
    name="feature_importance",
    rule="aggregate_comparisons",
    rows="feature or channel, for each row of `classification` whose classifier reads features",
    keys=("dataset",),
    columns=(
        *_MODEL,
        Column("feature", "string", "The feature, in all channels; missing in a channel's row"),
        Column("channel", "string", "The channel, with all features; missing in a feature's row"),
        Column(
            "importance",
            "float64",
            "How much `balanced_accuracy` falls if the tested values of the feature or channel are "
            "replaced by random training values",
        ),
    ),
)

TABLES = (CLASSIFICATION, PREDICTIONS, CONFUSION, FEATURE_IMPORTANCE)
