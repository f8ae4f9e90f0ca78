"""The tables that describe the study itself: what it used, left out and warned of."""

from hhtcore.storage.tables.declaration import (
    ALREADY_WIDE,
    RECORDING_KEYS,
    RESULT_KEYS,
    VARIANT_KEYS,
    Column,
    Table,
)

RECORDINGS = Table(
    name="recordings",
    rule="aggregate",
    rows="recording that was used",
    keys=RECORDING_KEYS,
    columns=(
        Column("simulated", "bool", "Whether the recording is simulated"),
        Column("sfreq", "float64", "The sampling rate after any resampling, in Hz"),
        Column("n_channels", "int64", "The number of channels that were kept"),
        Column("n_epochs", "int64", "The number of epochs that were kept"),
        Column("duration", "float64", "The length of one epoch, in seconds"),
        Column(
            "good_seconds",
            "float64",
            "The length of one epoch without any gaps, in seconds. The report's means weigh each "
            "signal by it.",
        ),
        Column(
            "n_trimmed",
            "int64",
            "The number of samples of zero padding that were removed from the end of the file",
        ),
        Column(
            "n_outside",
            "int64",
            "The number of epochs left out because they reach past the recording's start or end",
        ),
        Column("n_rejected", "int64", "The number of epochs rejected for their amplitude"),
        Column(
            "n_gaps",
            "int64",
            "The number of gaps: parts that were left out because they hold no EEG, "
            "and places where the recording was paused or joined",
        ),
        Column("gap_seconds", "float64", "The total length of the gaps, in seconds"),
        Column("n_in_gaps", "int64", "The number of epochs left out because they touch a gap"),
        Column(
            "notes",
            "string",
            "What was assumed or noticed when the recording was read, one sentence per line",
        ),
    ),
    wide=ALREADY_WIDE,
    in_first_release=True,
)

CHANNELS = Table(
    name="channels",
    rule="aggregate",
    rows="channel in a recording's file",
    keys=(*RECORDING_KEYS, "channel"),
    columns=(
        Column(
            "type", "string", "The channel's type: `eeg`, `eog`, `ecg`, `emg`, `trigger` or `other`"
        ),
        Column(
            "reason",
            "string",
            "Why the channel was given this type, and the fault if its signal shows it to be bad",
        ),
        Column(
            "marked_bad_by",
            "string",
            "What marks the channel as bad: `the file`, `channels.tsv`, `bads` in a sheet or "
            "config, `find_bads`, or `its signal`; empty for a good channel",
        ),
        Column(
            "use",
            "string",
            "What was done with the channel: `analysed`, `interpolated`, `left out`, or "
            "`auxiliary` if only the preprocessing used it, for example as a reference",
        ),
    ),
)

DROP_LOG = Table(
    name="drop_log",
    rule="aggregate",
    rows="epoch that was left out, and channel that caused it",
    keys=(*RECORDING_KEYS, "event", "channel"),
    columns=(
        Column("onset", "float64", "The epoch's time zero, in seconds from the start of the file"),
        Column(
            "reason",
            "string",
            "Why the epoch was left out: `amplitude` if it was rejected, `outside` if it reaches "
            "past the recording, or else the name of the test that found a gap",
        ),
        Column(
            "peak_to_peak",
            "float64",
            "The channel's peak-to-peak amplitude in µV, if the reason is `amplitude`",
        ),
    ),
)

BAND_CHANGES = Table(
    name="band_changes",
    rule="aggregate",
    rows="recording, preprocessing step that is set, and standard band",
    keys=RECORDING_KEYS,
    columns=(
        Column(
            "step",
            "string",
            "The step's config key: `reference`, `filter`, `resample` or `remove_blinks`",
        ),
        Column(
            "band",
            "string",
            "A band of the preset `standard`, whatever `bands` the config has",
        ),
        Column(
            "change",
            "float64",
            "The band's power after the step against its power before the step, in dB. It is the "
            "median over the analysed channels, measured on up to 16 windows of 2 s.",
        ),
        Column("largest_change", "float64", "The change of the channel that changed most, in dB"),
        Column("most_changed_channel", "string", "The channel that changed most"),
    ),
)

SKIPPED = Table(
    name="skipped",
    rule="describe",
    rows="subject, recording or result that was left out",
    keys=RESULT_KEYS,
    columns=(
        Column(
            "step",
            "string",
            "The step that failed, such as `preprocess`, or the name of the detector that failed; "
            "`exclude` for a subject that the config leaves out",
        ),
        Column("cause", "string", "The error message, or the reason for the exclusion"),
    ),
    in_first_release=True,
)

WARNINGS = Table(
    name="warnings",
    rule="aggregate",
    rows="warning about a dataset, a recording or a result",
    keys=RESULT_KEYS,
    columns=(
        Column("message", "string", "The text of the warning"),
        Column(
            "is_over_sifting",
            "bool",
            "Whether the warning says that the stop rule sifts these signals too often",
        ),
    ),
    in_first_release=True,
)

VARIANTS = Table(
    name="variants",
    rule="aggregate",
    rows="variant of a dataset",
    keys=VARIANT_KEYS,
    columns=(
        Column(
            "parameters",
            "string",
            "All options of the variant as JSON, including defaults. `paired_noise` and "
            "`shared_noise` are listed only if they are true.",
        ),
    ),
    wide=ALREADY_WIDE,
    in_first_release=True,
)

TABLES = (RECORDINGS, CHANNELS, DROP_LOG, BAND_CHANGES, SKIPPED, WARNINGS, VARIANTS)

CLAIMS = Table(
    name="claims",
    rule="claims",
    rows="claim of the source papers, with `claims: true`",
    keys=(),
    columns=(
        Column("claim", "string", "What the paper claims"),
        Column("source", "string", "The paper's authors and title"),
        Column("published", "string", "The result that the paper reports"),
        Column("measured", "string", "The result that this study found"),
        Column(
            "criterion",
            "string",
            "What the study must find for the claim to hold. It was fixed beforehand.",
        ),
        Column("verdict", "string", "`holds`, `holds in part` or `does not hold`"),
    ),
    wide=ALREADY_WIDE,
    in_first_release=True,
)
"""The manual lists this table last, after the tables of all other subjects."""
