"""The tables that describe what each method made of each signal."""

from hhtcore.storage.tables.declaration import RESULT_KEYS, SIGNAL_KEYS, Column, Table, WideForm

_IMF = Column("imf", "int64", "The IMF's number, from 1. IMF 1 is the fastest.")
_ESTIMATOR = Column(
    "estimator",
    "string",
    "How the frequencies of the IMFs were estimated, such as `hilbert`; "
    "empty for a method that uses no estimator",
)

IMF_COUNTS = Table(
    name="imf_counts",
    rule="aggregate",
    rows="signal that was decomposed into IMFs",
    keys=SIGNAL_KEYS,
    columns=(Column("n_imfs", "int64", "The number of IMFs. The residue is not counted."),),
    wide=WideForm(folded=("channel", "variant")),
    in_first_release=True,
)

MODES = Table(
    name="modes",
    rule="aggregate",
    rows="IMF and estimator",
    keys=SIGNAL_KEYS,
    columns=(
        _IMF,
        _ESTIMATOR,
        Column(
            "mean_frequency",
            "float64",
            "The mean of the instantaneous frequency over time, in Hz. "
            "With the estimator `fourier`, it is the centroid of the IMF's spectrum.",
        ),
        Column(
            "weighted_frequency",
            "float64",
            "The mean frequency weighted by energy, in Hz. Negative frequencies are left out.",
        ),
        Column(
            "peak_frequency",
            "float64",
            "The frequency at which the IMF's Fourier spectrum is highest, in Hz",
        ),
        Column(
            "amplitude",
            "float64",
            "The mean of the instantaneous amplitude over time, in µV. "
            "With the estimator `fourier`, it is √2 times the IMF's RMS.",
        ),
        Column("energy", "float64", "The IMF's energy, in µV²·s"),
        Column("band", "string", "The band in which `weighted_frequency` lies"),
        Column(
            "sifts", "int64", "The number of sifts. Each sift subtracts the mean of the envelopes."
        ),
        Column(
            "converged", "bool", "False if the sifting was stopped because it reached `max_sifts`"
        ),
        Column(
            "negative_share",
            "float64",
            "The share of samples whose instantaneous frequency is negative, from 0 to 1",
        ),
        Column("n_extrema", "int64", "The number of maxima and minima"),
        Column("n_crossings", "int64", "The number of zero crossings"),
        Column("is_imf", "bool", "Whether `n_extrema` and `n_crossings` differ by at most one"),
        Column(
            "energy_share",
            "float64",
            "The IMF's energy divided by the summed energy of all IMFs of the signal",
        ),
        Column(
            "frequency_spread",
            "float64",
            "The standard deviation of the frequency around `weighted_frequency`, "
            "weighted by energy, in Hz",
        ),
        Column("hjorth_activity", "float64", "Hjorth's activity: the IMF's variance, in µV²"),
        Column(
            "hjorth_mobility",
            "float64",
            "Hjorth's mobility: the standard deviation of the IMF's slope divided by the standard "
            "deviation of the IMF, in 1/s. A slow sine wave of f Hz gives 2πf.",
        ),
        Column(
            "hjorth_complexity",
            "float64",
            "Hjorth's complexity: the mobility of the IMF's slope divided by the mobility of the "
            "IMF. A sine wave gives 1.",
        ),
        Column("skewness", "float64", "The skewness of the IMF's values. A sine wave gives 0."),
        Column(
            "kurtosis",
            "float64",
            "The excess kurtosis of the IMF's values. "
            "Gaussian noise gives 0, and a sine wave gives -1.5.",
        ),
        Column(
            "permutation_entropy",
            "float64",
            "The entropy of the rank order of three neighbouring samples, from 0 to 1",
        ),
        Column("spectral_entropy", "float64", "The entropy of the IMF's periodogram, from 0 to 1"),
        Column(
            "svd_entropy",
            "float64",
            "The entropy of the singular values of a matrix whose rows are three neighbouring "
            "samples, from 0 to 1",
        ),
    ),
    wide=WideForm(folded=("channel", "imf", "estimator", "variant")),
    in_first_release=True,
)

BANDS = Table(
    name="bands",
    rule="aggregate",
    rows="signal, estimator and band, for every method",
    keys=SIGNAL_KEYS,
    columns=(
        _ESTIMATOR,
        Column(
            "band",
            "string",
            "A band of the config, or a range of frequencies that no band covers, "
            "such as `gap 0-0.5 Hz`",
        ),
        Column(
            "energy",
            "float64",
            "The energy that the IMFs, atoms or spectrum have in the band, in µV²·s. "
            "The residue counts in no band.",
        ),
        Column(
            "power",
            "float64",
            "`energy` divided by the epoch's duration, in µV². "
            "Gaps in the recording do not count in the duration.",
        ),
        Column(
            "share",
            "float64",
            "`energy` divided by the energy that the method finds at all frequencies together",
        ),
        Column(
            "fourier_power",
            "float64",
            "The band's power in the periodogram of the signal itself, in µV²",
        ),
        Column(
            "carrier",
            "int64",
            "The number of the IMF with the most energy in the band; 0 if no IMF has energy there",
        ),
        Column("carrier_amplitude", "float64", "The `amplitude` of the carrier IMF, in µV"),
        Column(
            "carrier_frequency", "float64", "The `weighted_frequency` of the carrier IMF, in Hz"
        ),
    ),
    wide=WideForm(folded=("band", "channel", "estimator", "variant")),
    in_first_release=True,
)

ATOMS = Table(
    name="atoms",
    rule="aggregate",
    rows="atom",
    keys=SIGNAL_KEYS,
    columns=(
        Column("atom", "int64", "The atom's number, from 1, in the order in which it was found"),
        Column("scale", "float64", "The atom's width in time, in seconds"),
        Column("position", "float64", "The atom's centre, in seconds from the epoch's event"),
        Column("frequency", "float64", "The atom's frequency, in Hz"),
        Column("phase", "float64", "The atom's phase, in radians"),
        Column("amplitude", "float64", "The atom's amplitude, in µV"),
        Column("energy", "float64", "The atom's energy, in µV²·s"),
        Column(
            "waveform",
            "int64",
            "The row of your own `waveforms` that the atom uses, from 0; -1 for a Gabor atom",
        ),
        Column("band", "string", "The band in which `frequency` lies"),
        Column(
            "recording_time",
            "float64",
            "The atom's centre, in seconds from the start of the file. For a file that holds "
            "epochs, see [Matching Pursuit](pursuit.md#picking-events-from-a-study).",
        ),
    ),
    wide=WideForm(folded=("channel", "atom", "variant")),
    in_first_release=True,
)

SPECTRA = Table(
    name="spectra",
    rule="aggregate",
    rows="IMF and frequency bin of 0.5 Hz, averaged over a recording's epochs and channels",
    keys=RESULT_KEYS,
    columns=(
        _ESTIMATOR,
        Column("imf", "int64", "The IMF's number, from 1; 0 for the spectrum of the whole result"),
        Column("frequency", "float64", "The centre of the frequency bin, in Hz"),
        Column("density", "float64", "The power spectral density, in µV²/Hz"),
    ),
    in_first_release=True,
)

QUALITY = Table(
    name="quality",
    rule="aggregate",
    rows="signal, for every method",
    keys=SIGNAL_KEYS,
    columns=(
        Column(
            "reconstruction_error",
            "float64",
            "The largest difference between the signal and the sum of its IMFs or atoms and its "
            "residue, divided by the signal's largest absolute value",
        ),
        Column(
            "residual_energy", "float64", "The residue's variance divided by the signal's variance"
        ),
        Column(
            "orthogonality",
            "float64",
            "Huang's index of orthogonality. It is 0 for orthogonal IMFs, which is best.",
        ),
        Column(
            "mode_mixing",
            "float64",
            "The share of the IMFs' energy in which the spectra of neighbouring IMFs overlap. "
            "It is 0 if each frequency is in only one IMF.",
        ),
        Column(
            "alignment",
            "float64",
            "The share of the channel's IMFs whose frequency is within half an octave of the same "
            "IMF's median frequency over all channels",
        ),
        Column("imf_share", "float64", "The share of the signal's IMFs for which `is_imf` is true"),
        Column(
            "converged_share",
            "float64",
            "The share of the signal's IMFs for which `converged` is true",
        ),
        Column(
            "negative_share",
            "float64",
            "The share of samples with a negative Hilbert frequency, averaged over the IMFs",
        ),
        Column(
            "compute_time",
            "float64",
            "The method's CPU time for the recording divided by its number of signals, in seconds",
        ),
        Column("power", "float64", "The signal's mean square, in µV²"),
        Column(
            "placed_power",
            "float64",
            "The power that the method finds at all frequencies together, in µV². "
            "For IMFs, the first of the study's `estimators` is used.",
        ),
        Column("residue_power", "float64", "The residue's mean square, in µV²"),
    ),
    wide=WideForm(folded=("channel", "variant")),
    in_first_release=True,
)

RECOVERY = Table(
    name="recovery",
    rule="aggregate",
    rows="signal and simulated source, for simulated data only",
    keys=SIGNAL_KEYS,
    columns=(
        Column(
            "source",
            "string",
            "The simulated source: `alpha`, `theta`, `beta`, `blinks`, `mains` or `p300`",
        ),
        Column(
            "component",
            "int64",
            "The number of the IMF or atom that correlates best with the source, from 1",
        ),
        Column(
            "correlation", "float64", "Pearson's correlation of that IMF or atom with the source"
        ),
    ),
    wide=WideForm(folded=("source", "channel", "variant")),
    in_first_release=True,
)

PHASE_LOCKING = Table(
    name="phase_locking",
    rule="aggregate",
    rows="event, pair of channels and IMF, with `phase_locking: true`",
    keys=(*RESULT_KEYS, "event", "condition", "channel"),
    columns=(
        Column(
            "other_channel", "string", "The second channel of the pair. Each pair is listed once."
        ),
        _IMF,
        Column(
            "plv",
            "float64",
            "The phase locking value, from 0 to 1. "
            "It is computed over time in each epoch, and then averaged over the epochs.",
        ),
        Column("n_epochs", "int64", "The number of epochs in which both channels have this IMF"),
        Column(
            "chance",
            "float64",
            "The `plv` that independent channels would give. "
            "It is estimated by shifting one channel in time and in frequency.",
        ),
    ),
)

CLEANING = Table(
    name="cleaning",
    rule="aggregate",
    rows="cleaned channel",
    keys=(*RESULT_KEYS, "channel"),
    columns=(
        Column("n_imfs", "int64", "The number of IMFs that were found"),
        Column("n_kept", "int64", "The number of IMFs that were kept"),
        Column("rms_before", "float64", "The RMS around the mean before cleaning, in µV"),
        Column("rms_after", "float64", "The RMS around the mean after cleaning, in µV"),
        Column(
            "removed_share",
            "float64",
            "The variance of what was removed, divided by the channel's variance before cleaning",
        ),
    ),
    wide=WideForm(folded=("channel", "variant")),
    in_first_release=True,
)

TABLES = (IMF_COUNTS, MODES, BANDS, ATOMS, SPECTRA, QUALITY, RECOVERY, PHASE_LOCKING, CLEANING)
