"""The tables that compare conditions and groups, and those that check such comparisons."""

from hhtcore.storage.tables.declaration import (
    ALREADY_WIDE,
    VARIANT_KEYS,
    Column,
    Table,
    WideForm,
    with_interval,
)

_SUBJECT_KEYS = ("dataset", "subject", "method", "variant", "condition", "channel")
_SUBJECT_KEYS_WITHOUT_VARIANT = ("dataset", "subject", "condition", "channel")
_EPOCH_COUNT = {"n_epochs": ("channel", "condition", "variant")}
"""The number of epochs is the same for all measures, bands and times."""

CONTRAST = Column("contrast", "string", "The contrast's name in the config")
PAIR = Column(
    "pair",
    "string",
    "With three or more conditions or groups: the two that are compared, such as `low - high`. "
    "It is empty for the overall test, and in a contrast of two sides.",
)
_BAND = Column("band", "string", "The band's name in the config")
_COMPONENT = Column("component", "string", "For a measure of an ERP: the component's name")
_N_SUBJECTS = Column("n", "int64", "The number of subjects in the test")
N_EPOCHS = Column("n_epochs", "int64", "The number of epochs that were averaged")
_MEASURE = (
    Column(
        "measure",
        "string",
        "What is compared, such as `power`. See the [list of measures](contrasts.md#measures).",
    ),
    Column(
        "band", "string", "The band's name in the config; empty for a measure of the whole signal"
    ),
)
_COURSE = (
    _BAND,
    Column("time", "float64", "The time, in seconds from the event"),
    Column("power", "float64", "The band's power, averaged over the epochs, in µV²"),
    Column("change", "float64", "The change of `power` from its mean in the baseline, in %"),
)
CLUSTER_EXTENT = (
    Column("start", "float64", "The cluster's first time, in seconds from the event"),
    Column(
        "end",
        "float64",
        "The cluster's last time, in seconds from the event. "
        "The test does not show that an effect begins at `start` or ends at `end`.",
    ),
    Column(
        "mass",
        "float64",
        "The sum of the t values in the cluster; "
        "positive if the first condition or group is higher",
    ),
)
_CLUSTER = (
    CONTRAST,
    _BAND,
    *CLUSTER_EXTENT,
    Column("p", "float64", "The two-sided p value, corrected over the `family` and all times"),
    Column("family", "string", "The channels and bands that were tested together"),
    _N_SUBJECTS,
    Column("note", "string", "Why the family has no cluster, and any warning about the test"),
)
_CLUSTER_PAIR = Column(
    "pair",
    "string",
    "With three or more conditions or groups: the two that are compared, such as `low - high`. "
    "`p` is then corrected over the pairs too.",
)
_RAISED_BAND = (
    Column("planted_band", "string", "The band whose power the calibration raised"),
    Column("planted", "float64", "How much the power of `planted_band` was raised, in dB"),
)
_CALIBRATION_SAMPLE = (
    Column("n_signals", "int64", "The number of signals that the calibration decomposed"),
    Column("is_excerpt", "bool", "Whether long epochs were shortened, to save time"),
)
_SUPPORT = (
    "Whether the variant and the Fourier spectrum both show the difference: "
    "`confirmed`, `method_only`, `spectrum_only` or `none`"
)

SUBJECT_MEANS = Table(
    name="subject_means",
    rule="aggregate_comparisons",
    rows="subject, condition, channel, measure and band",
    keys=_SUBJECT_KEYS,
    columns=(
        *_MEASURE,
        Column(
            "value",
            "float64",
            "The subject's value, in the measure's unit. "
            "`power` is in dB: 10 log10 of the mean power in µV². "
            "Each epoch counts by its length without gaps.",
        ),
        N_EPOCHS,
        _COMPONENT,
        Column(
            "standard_error",
            "float64",
            "For `mean_amplitude`: its standardised measurement error, in µV. This is the SD of "
            "the single epochs' values, divided by the square root of their number.",
        ),
        Column(
            "is_on_edge",
            "bool",
            "For `peak_amplitude` and `peak_latency`: true if the window has no local peak, so "
            "that the most extreme value at its edge was taken",
        ),
    ),
    wide=WideForm(
        folded=("measure", "band", "component", "channel", "condition", "variant"),
        depends_only_on=_EPOCH_COUNT,
        sparse=("standard_error", "is_on_edge"),
    ),
)

CONTRASTS = Table(
    name="contrasts",
    rule="aggregate_comparisons",
    rows="statistical test",
    keys=(*VARIANT_KEYS, "channel"),
    columns=(
        CONTRAST,
        *_MEASURE,
        _N_SUBJECTS,
        *with_interval(
            "difference",
            "The first condition or group minus the second, in the measure's unit. "
            "For a correlation, it is the slope. With `covariates`, it is adjusted for them. "
            "An overall test of three or more sides has none.",
        ),
        Column(
            "effect_size",
            "float64",
            "Cohen's d_z for the test `paired t`, Hedges's g for `Welch t` and `least-squares t`, "
            "r for `Pearson r` and `partial r`, and partial eta squared for an overall test",
        ),
        Column(
            "p",
            "float64",
            "The two-sided p value, uncorrected. If it is missing, `note` says why.",
        ),
        Column(
            "p_adjusted",
            "float64",
            "The p value, corrected for all tests in the `family`. For a pair, these are the tests "
            "of all pairs.",
        ),
        Column(
            "test",
            "string",
            "The statistical test: `paired t`, `Welch t`, `Pearson r`, or one of the "
            "[tests for other designs](designs.md#which-test-is-used)",
        ),
        Column(
            "family",
            "string",
            "The channels and bands whose tests are corrected together. "
            "Each contrast, variant and measure is corrected separately.",
        ),
        Column("n_tests", "int64", "The number of tests in the `family`"),
        Column("n_first", "int64", "If groups are compared: the number of subjects in the first"),
        Column("n_second", "int64", "If groups are compared: the number of subjects in the second"),
        Column("missing", "string", "The subjects that are not in the test, and what each lacks"),
        Column("note", "string", "Why no test was made, or a warning about the test"),
        *with_interval(
            "spectrum_difference", "The `difference` in the Fourier spectrum of the same epochs"
        ),
        Column("spectrum_effect_size", "float64", "The `effect_size` in the Fourier spectrum"),
        Column("spectrum_p", "float64", "The `p` of the test on the Fourier spectrum"),
        Column(
            "spectrum_p_adjusted", "float64", "The `p_adjusted` of the test on the Fourier spectrum"
        ),
        Column("spectrum_n", "int64", "The number of subjects in the test on the Fourier spectrum"),
        Column(
            "spectrum_n_tests",
            "int64",
            "The number of tests on the Fourier spectrum in the `family`",
        ),
        Column(
            "spectrum_untapered",
            "float64",
            "For power: `spectrum_difference` without a taper, so that all times of an epoch "
            "count equally, in dB",
        ),
        Column(
            "spectrum_verdict",
            "string",
            "`shown` if the Fourier spectrum shows a difference, or else "
            "[the reason why not](contrasts.md#the-spectrum-is-the-referee)",
        ),
        Column(
            "support",
            "string",
            f"{_SUPPORT}. Only power, the 1/f fit and the components of rebuilt trials have it. "
            "For those components, the plain average takes the place of the spectrum.",
        ),
        Column(
            "leakage",
            "float64",
            "The difference that the calibration expects in this band only because other bands "
            "differ, in dB",
        ),
        Column("leakage_band", "string", "The band that causes the largest part of `leakage`"),
        Column(
            "expected_from_power",
            "float64",
            "For a measure of IMFs: the `difference` that the calibration expects from the "
            "differences in power alone",
        ),
        Column(
            "origin",
            "string",
            "With `aperiodic`: whether a difference in power comes from "
            "[the 1/f background or from a rhythm](contrasts.md#slope-or-rhythm)",
        ),
        _COMPONENT,
        PAIR,
        Column("statistic", "float64", "For an overall test of three or more sides: its F"),
        Column(
            "df",
            "float64",
            "The degrees of freedom of the effect in `statistic`, after any Greenhouse-Geisser "
            "correction",
        ),
        Column(
            "df_error",
            "float64",
            "The degrees of freedom of the error in `statistic`, after any correction",
        ),
        Column("spectrum_statistic", "float64", "The `statistic` in the Fourier spectrum"),
        Column("spectrum_df", "float64", "The `df` of the test on the Fourier spectrum"),
        Column(
            "spectrum_df_error", "float64", "The `df_error` of the test on the Fourier spectrum"
        ),
    ),
    wide=ALREADY_WIDE,
)

CONDITION_SPECTRA = Table(
    name="condition_spectra",
    rule="aggregate_comparisons",
    rows="condition, channel and frequency bin of 0.5 Hz",
    keys=(*VARIANT_KEYS, "condition", "channel"),
    columns=(
        Column("frequency", "float64", "The centre of the frequency bin, in Hz"),
        *with_interval(
            "density",
            "The power spectral density in dB relative to 1 µV²/Hz, averaged over the subjects",
        ),
        Column("n", "int64", "The number of subjects that have any power in the bin"),
    ),
)

TIME_COURSES = Table(
    name="time_courses",
    rule="aggregate_comparisons",
    rows="subject, condition, channel, band and time",
    keys=_SUBJECT_KEYS,
    columns=(
        *_COURSE,
        Column(
            "itc",
            "float64",
            "The inter-trial coherence, from 0 to 1; missing if the method gives no phase",
        ),
        N_EPOCHS,
    ),
    wide=WideForm(
        folded=("band", "channel", "condition", "time", "variant"), depends_only_on=_EPOCH_COUNT
    ),
)

CLUSTERS = Table(
    name="clusters",
    rule="aggregate_comparisons",
    rows="cluster of neighbouring times at which `change` differs",
    keys=(*VARIANT_KEYS, "channel"),
    columns=(
        *_CLUSTER,
        Column(
            "spectrum_difference",
            "float64",
            "The `difference` of the matching cluster in `spectrum_clusters`, in percentage "
            "points. A cluster matches if it overlaps in time and has the same sign.",
        ),
        Column(
            "spectrum_p",
            "float64",
            "The `p` of the matching cluster in `spectrum_clusters`; missing if none matches",
        ),
        Column("support", "string", _SUPPORT),
        _CLUSTER_PAIR,
    ),
)

SPECTRUM_MEANS = Table(
    name="spectrum_means",
    rule="aggregate_comparisons",
    rows="subject, condition, channel, measure and band, from the Fourier spectrum",
    keys=_SUBJECT_KEYS_WITHOUT_VARIANT,
    columns=(
        *_MEASURE,
        Column("value", "float64", "The subject's value, in the same unit as in `subject_means`"),
        N_EPOCHS,
        Column(
            "spill_below",
            "float64",
            "The share of the band's power that the taper spreads into it from lower frequencies",
        ),
        Column(
            "spill_above",
            "float64",
            "The share of the band's power that the taper spreads into it from higher frequencies",
        ),
        Column("untapered", "float64", "The band's power without a taper, in dB"),
    ),
    wide=WideForm(folded=("measure", "band", "channel", "condition"), depends_only_on=_EPOCH_COUNT),
)

SPECTRUM_COURSES = Table(
    name="spectrum_courses",
    rule="aggregate_comparisons",
    rows="subject, condition, channel, band and time, from the Fourier spectrum",
    keys=_SUBJECT_KEYS_WITHOUT_VARIANT,
    columns=(
        *_COURSE,
        N_EPOCHS,
        Column(
            "spill",
            "float64",
            "The part of `power` that the taper spreads into the band from outside it, in µV²",
        ),
    ),
)

SPECTRUM_CLUSTERS = Table(
    name="spectrum_clusters",
    rule="aggregate_comparisons",
    rows="cluster in the time courses of the Fourier spectrum",
    keys=("dataset", "channel"),
    columns=(
        *_CLUSTER,
        Column(
            "difference",
            "float64",
            "The difference in `change`, averaged over the cluster's times, in percentage points",
        ),
        Column(
            "is_shown",
            "bool",
            "Whether the cluster is significant, differs by at least 2 percentage points, and is "
            "still found when the taper's spill is taken out",
        ),
        _CLUSTER_PAIR,
    ),
)

CALIBRATION = Table(
    name="calibration",
    rule="aggregate_comparisons",
    rows="variant, raised band and measured band",
    keys=VARIANT_KEYS,
    columns=(
        *_RAISED_BAND,
        Column("band", "string", "The band in which the variant's power was measured"),
        *with_interval(
            "response",
            "How much the variant's power in `band` changed, in dB; "
            "missing if the variant finds no power there",
        ),
        *_CALIBRATION_SAMPLE,
    ),
)

MODE_CALIBRATION = Table(
    name="mode_calibration",
    rule="aggregate_comparisons",
    rows="variant that gives IMFs, raised band, measure and measured band",
    keys=VARIANT_KEYS,
    columns=(
        *_RAISED_BAND,
        Column(
            "measure", "string", "What was measured: `mode_amplitude`, `mode_frequency` or `n_imfs`"
        ),
        Column("band", "string", "The band whose carrier IMF was measured; empty for `n_imfs`"),
        *with_interval(
            "response",
            "How much the measure changed: in dB for `mode_amplitude`, in Hz for "
            "`mode_frequency`, and in IMFs for `n_imfs`",
        ),
        *_CALIBRATION_SAMPLE,
    ),
)

APERIODIC_FITS = Table(
    name="aperiodic_fits",
    rule="aggregate_comparisons",
    rows="spectrum whose 1/f background was fitted, with `aperiodic`",
    keys=_SUBJECT_KEYS_WITHOUT_VARIANT,
    columns=(
        Column("fmin", "float64", "The lowest frequency of the fit, in Hz"),
        Column("fmax", "float64", "The highest frequency of the fit, in Hz"),
        Column(
            "offset",
            "float64",
            "The background's level at 1 Hz, as log10 of µV²/Hz; missing if the fit failed",
        ),
        Column(
            "exponent",
            "float64",
            "The exponent of the 1/f background. A higher exponent is a steeper fall.",
        ),
        Column("n_peaks", "int64", "The number of peaks that were fitted above the background"),
        Column(
            "r_squared", "float64", "The share of the log spectrum's variance that the fit explains"
        ),
        Column("error", "float64", "The fit's mean absolute error, in log10 of power"),
        Column(
            "is_poor",
            "bool",
            "True if the fit failed, if `r_squared` is below 0.9, or if `error` is above 0.15",
        ),
    ),
    wide=WideForm(folded=("channel", "condition")),
)

TABLES = (
    SUBJECT_MEANS,
    CONTRASTS,
    CONDITION_SPECTRA,
    TIME_COURSES,
    CLUSTERS,
    SPECTRUM_MEANS,
    SPECTRUM_COURSES,
    SPECTRUM_CLUSTERS,
    CALIBRATION,
    MODE_CALIBRATION,
    APERIODIC_FITS,
)
