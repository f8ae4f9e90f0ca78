"""The tables of a study and their columns. The manual's tables are generated from this file."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    type: str
    meaning: str


def _columns(text: str) -> tuple[Column, ...]:
    return tuple(Column(*line.split(maxsplit=2)) for line in text.strip().splitlines())


KEYS = _columns("""
    dataset   string  The dataset's name in the config
    subject   string  As text, so that `001` stays `001`
    session   string  As text; empty if it has none
    task      string  As text; empty if it has none
    run       string  As text
    recording string  The recording's folder under `decompositions/`
    method    string  The key under `methods`; `none` for a detector that reads the signal
    variant   string  The method at one point of its grid, and the name of its HDF5 file
    epoch     int64   From 0, after rejection: the first axis of the HDF5 arrays
    event     string  The epoch's event; empty if it has none
    condition string  The epoch's condition; empty if none, and joined by ` + ` if several
    channel   string  In standard spelling
""")


class Table(NamedTuple):
    rows: str
    keys: str
    columns: tuple[Column, ...]


_RECORDING = "dataset subject session task run recording"
_RESULT = f"{_RECORDING} method variant"
_EPOCH = f"{_RESULT} epoch event condition"
_SIGNAL = f"{_EPOCH} channel"
_ESTIMATOR = "estimator string How the frequencies of modes were found; empty for other methods"
_DETECTOR = """detector string The key under `detectors`, with any options that are not at default
    n_averaged int64 Trials per average: 1 is single trials, 0 is all trials"""
_RATES = {
    "hit_rate": "Share of targets on which the detector fires",
    "false_alarm_rate": "Share of non-targets on which it fires",
    "balanced_accuracy": "Mean of the hit rate and one minus the false-alarm rate",
    "auc": "Area under the ROC curve",
    "guess_accuracy": "How often the event with the highest mean score is the target",
}
_COUNTS = """n_targets int64 Target trials or averages scored
    n_nontargets int64 Non-target trials or averages scored
    guess_chance float64 `guess_accuracy` by chance"""


def _rates(rates: dict[str, str], ends: tuple[str, ...] = ()) -> str:
    return "\n".join(
        f"{name}{end} float64 {f'{end[1:].title()} end of its 95 % interval' if end else meaning}"
        for name, meaning in rates.items()
        for end in ("", *ends)
    )


_ENDS = ("_low", "_high")
_MEASURE = """measure string What is compared: see [Contrasts](contrasts.md#measures)
    band string A band of the config; empty for a measure of the whole signal"""
_SUPPORT = "`confirmed`, `method_only`, `spectrum_only` or `none`"
_COURSE = """band string A band of the config
    time   float64 s from the event
    power  float64 µV², the mean over trials
    change float64 %, of `power` against its mean over the baseline"""
_CLUSTER = """contrast string Its name in the config
    band   string  A band of the config
    start  float64 s from the event
    end    float64 s; a test does not show that an effect begins or ends there
    mass   float64 The sum of t over the run; positive if the first is higher
    p      float64 Two-sided, and corrected over the `family` and all times
    family string  The channels and bands that were tested together
    n      int64   Subjects in the test
    note   string  Why a family has no cluster, and any warning about its test"""
_PLANTED = """planted_band string The band whose power was raised
    planted float64 dB by which it was raised"""
_SAMPLE = """n_signals int64 The signals that were decomposed again
    is_excerpt bool Whether long epochs were cut shorter, to save time"""
_DIFFERENCE = {"auc_difference": "Mean over subjects of `auc` minus that of `best_baseline`"}

# fmt: off
TABLES = {
    "imf_counts": Table("signal decomposed into modes", _SIGNAL, _columns("""
        n_imfs int64 IMFs, not counting the residue
    """)),
    "modes": Table("IMF and estimator", _SIGNAL, _columns(f"""
        imf                int64   From 1, fastest first
        {_ESTIMATOR}
        mean_frequency     float64 Hz, the plain mean over time (`fourier`: the spectral centroid)
        weighted_frequency float64 Hz, weighted by energy, without negative frequencies
        peak_frequency     float64 Hz, the peak of the mode's Fourier spectrum
        amplitude          float64 µV, the mean over time (`fourier`: √2 times the RMS)
        energy             float64 µV²·s
        band               string  The band that holds `weighted_frequency`
        sifts              int64   Envelope means subtracted
        converged          bool    False if `max_sifts` ended the sifting
        negative_share     float64 Share of samples with a negative frequency
        n_extrema          int64   Maxima and minima
        n_crossings        int64   Zero crossings
        is_imf             bool    Whether those two counts differ by at most one
        energy_share       float64 Its share of the energy of the signal's IMFs
        frequency_spread   float64 Hz, the weighted standard deviation about `weighted_frequency`
        hjorth_activity    float64 µV², the variance
        hjorth_mobility    float64 1/s, the deviation of its slope over its own; 2πf for a slow tone
        hjorth_complexity  float64 The mobility of its slope over its own; 1 for a tone
        skewness           float64 The third standardised moment
        kurtosis           float64 The fourth, less 3; -1.5 for a tone
        permutation_entropy float64 Of the order of three neighbouring samples, from 0 to 1
        spectral_entropy   float64 Of its periodogram, from 0 to 1
        svd_entropy        float64 Of the singular values of three neighbouring samples, from 0 to 1
    """)),
    "bands": Table("signal, estimator and band, for every method", _SIGNAL, _columns(f"""
        {_ESTIMATOR}
        band   string  A band of the config, or a gap between them
        energy float64 µV²·s, of the IMFs, atoms or spectrum; a residue is in no band
        power  float64 µV², `energy` over the epoch's duration, without any gaps
        share  float64 Share of the energy that the method places at any frequency
        fourier_power float64 µV², in the same band of the signal's own periodogram
        carrier           int64   The IMF with the most energy in the band; 0 if none has any
        carrier_amplitude float64 µV, that IMF's `amplitude`
        carrier_frequency float64 Hz, its `weighted_frequency`
    """)),
    "atoms": Table("atom", _SIGNAL, _columns("""
        atom      int64   From 1, in the order found
        scale     float64 s
        position  float64 s from the epoch's event
        frequency float64 Hz
        phase     float64 rad
        amplitude float64 µV
        energy    float64 µV²·s
        waveform  int64   The row of your own dictionary; -1 for a Gabor atom
        band      string  The band that holds `frequency`
    """)),
    "spectra": Table("mode and 0.5 Hz cell, as a mean over all signals", _RESULT, _columns(f"""
        {_ESTIMATOR}
        imf       int64   From 1; 0 is the whole result
        frequency float64 Hz, the cell's centre
        density   float64 µV²/Hz
    """)),
    "quality": Table("signal, for every method", _SIGNAL, _columns("""
        reconstruction_error float64 Largest error of the parts plus the residue, over the peak
        residual_energy      float64 The residue's share of the signal's variance
        orthogonality        float64 Huang's index; 0 is best
        mode_mixing          float64 Share of energy that neighbouring IMFs hold in common
        alignment            float64 Share of IMFs within half an octave of the channels' median
        imf_share            float64 Share of modes for which `is_imf` holds
        converged_share      float64 Share of modes that converged
        negative_share       float64 Share of the modes' samples with a negative frequency
        compute_time         float64 CPU seconds of the job's method, per signal
        power                float64 µV², the signal's mean square
        placed_power         float64 µV², in any band or gap between bands; by the first estimator
        residue_power        float64 µV², the residue's mean square
    """)),
    "recovery": Table("signal and planted source, for simulated data only", _SIGNAL, _columns("""
        source      string  `alpha`, `theta`, `beta`, `blinks`, `mains` or `p300`
        component   int64   The IMF or atom most like it, from 1
        correlation float64 Their correlation
    """)),
    "phase_locking": Table("event, pair of channels and IMF, with `phase_locking: true`",
        f"{_RESULT} event condition channel", _columns("""
        other_channel string  The second of the pair, which is listed once
        imf           int64   From 1, fastest first
        plv           float64 The phase locking value over an epoch's time, as a mean over epochs
        n_epochs      int64   The epochs that have this IMF in both channels
        chance        float64 The `plv` of independent channels, from shifts in time and frequency
    """)),
    "cleaning": Table("cleaned channel", f"{_RESULT} channel", _columns("""
        n_imfs        int64   IMFs found
        n_kept        int64   IMFs kept
        rms_before    float64 µV, about the mean
        rms_after     float64 µV, about the mean
        removed_share float64 Variance of what was removed, over that of the recording
    """)),
    "recordings": Table("recording that was used", _RECORDING, _columns("""
        simulated  bool    Whether the data is simulated
        sfreq      float64 Hz, after resampling
        n_channels int64   Channels kept
        n_epochs   int64   Epochs kept
        duration   float64 s per epoch
        n_trimmed  int64   Samples of trailing zero padding removed
        n_outside  int64   Epochs that reach past the recording
        n_rejected int64   Epochs rejected for their amplitude
        n_gaps     int64   Stretches left out as not EEG, with pauses and joins
        gap_seconds float64 s in those gaps
        n_in_gaps  int64   Epochs left out for touching a gap
        notes      string  What to know about the recording, one sentence per line
    """)),
    "channels": Table("channel in a recording's file", f"{_RECORDING} channel", _columns("""
        type          string `eeg`, `eog`, `ecg`, `emg`, `trigger` or `other`
        reason        string What decided its type
        marked_bad_by string `the file`, `channels.tsv`, or `bads` in a sheet or config; or empty
        use           string `analysed`, `interpolated`, `auxiliary` (as in a reference), `left out`
    """)),
    "drop_log": Table("epoch left out, and channel that caused it", f"{_RECORDING} event channel",
        _columns("""
        onset        float64 s from the start of the file
        reason       string  `amplitude`, `outside` the recording, or the test that found a gap
        peak_to_peak float64 µV, for `amplitude`
    """)),
    "skipped": Table("thing left out", _RESULT, _columns("""
        step  string Where it failed, a detector's name if it was that detector, or `exclude`
        cause string Why
    """)),
    "warnings": Table("warning about a dataset, a recording or a result", _RESULT, _columns("""
        message string The warning
    """)),
    "variants": Table("variant of a dataset", "dataset method variant", _columns("""
        parameters string All its options, defaults included, as JSON
    """)),
    "detection": Table("detector, variant and `n_averaged`", "dataset method variant", _columns(f"""
        {_DETECTOR}
        baseline bool Whether the detector uses no decomposition
        split string `subject` (`time` if there is only one), `within_subject` or `across_sessions`
        n_subjects int64 Subjects with both classes; rates are means over subjects
        {_COUNTS}
        {_rates(_RATES | _DIFFERENCE, _ENDS)}
        best_baseline string The baseline with the highest `auc`
        control string The baseline that differs from this detector in the decomposition alone
        {_rates({"control_difference": "`auc` minus the control's, paired by subject"}, _ENDS)}
    """)),
    "repetitions": Table("detector, variant and number of repetitions, if stimuli are chosen among",
        "dataset method variant", _columns(f"""
        {_DETECTOR.splitlines()[0]}
        n_repetitions int64 How often each stimulus was shown before the choice
        n_subjects int64 Subjects with that many; rates are means over them
        n_choices int64 Choices made, by all subjects
        {_rates({"accuracy": "Share of right choices"}, _ENDS)}
        chance float64 That share by chance
    """)),
    "fusion_weights": Table("member of a fusion", "dataset method variant", _columns(f"""
        {_DETECTOR.splitlines()[0]}
        member string The detector that it combines
        member_variant string The variant that the member reads, or `none`
        weight float64 Its mean weight over the folds. A fold's weights sum to one.
        least_weight float64 Its least weight in any fold
        most_weight float64 Its greatest weight in any fold
    """)),
    "detection_subjects": Table("subject, detector, variant and `n_averaged`",
        "dataset subject method variant", _columns(f"""
        {_DETECTOR}
        {_COUNTS}
        {_rates(_RATES)}
    """)),
    "scores": Table("trial or average, and detector", _EPOCH, _columns(f"""
        {_DETECTOR}
        is_target bool    The true class; `epoch` is an average's first trial
        score     float64 Higher is more like a target; NaN if too little was left to train on
        decision  bool    Whether the detector fired
        fold      int64   The fold that held it out, from 0
        chosen    string  The variant behind the score; for variant `best`, the fold's choice
    """)),
    "roc": Table("point of a mean ROC curve", "dataset method variant", _columns(f"""
        {_DETECTOR}
        {_rates({name: _RATES[name] for name in ("false_alarm_rate", "hit_rate")})}
    """)),
    "erp": Table("average and channel", f"{_RECORDING} epoch event condition channel", _columns("""
        n_averaged        int64   Trials in it, or 0 for all; `epoch` is the first
        is_target         bool    Its class
        peak_amplitude    float64 µV
        peak_latency      float64 s
        area              float64 µV·s
        half_area_latency float64 s
    """)),
    "grand_averages": Table("class, channel and sample", "dataset channel", _columns("""
        is_target      bool    The class
        time           float64 s from the event
        amplitude      float64 µV, the mean of the subjects' means
        standard_error float64 µV, over subjects
        n_subjects     int64   Subjects that have the channel and class
    """)),
    "subject_means": Table("subject, condition, channel, measure and band",
        "dataset subject method variant condition channel", _columns(f"""
        {_MEASURE}
        value    float64 In the measure's unit; for `power`, 10 log10 of the mean power in µV²
        n_epochs int64   The epochs behind it
    """)),
    "contrasts": Table("test", "dataset method variant channel", _columns(f"""
        contrast    string  Its name in the config
        {_MEASURE}
        n           int64   Subjects in the test
        {_rates({"difference": "The first minus the second; for a correlation, the slope"}, _ENDS)}
        effect_size float64 Cohen's d_z for `paired t`, Hedges's g for `Welch t`, or Pearson's r
        p           float64 Two-sided; missing if `note` says that there is no test
        p_adjusted  float64 Corrected over the `family`
        test        string  `paired t`, `Welch t` or `Pearson r`
        family      string  The channels and bands of this contrast, variant and measure that count
        n_tests     int64   The tests in that family
        n_first     int64   For groups, the subjects in the first
        n_second    int64   And in the second
        missing     string  The subjects that lack a condition or a value, and which
        note        string  Why there is no test, or what to beware of
        {_rates({"spectrum_difference": "`difference` in the signal's own spectrum"}, _ENDS)}
        spectrum_effect_size float64 `effect_size` in that spectrum
        spectrum_p           float64 `p` in that spectrum
        spectrum_p_adjusted  float64 `p_adjusted` in that spectrum
        spectrum_n           int64   Subjects in the spectrum's test
        spectrum_n_tests     int64   The spectrum's tests in the `family`
        spectrum_untapered   float64 For power: `spectrum_difference` if all times count alike
        spectrum_verdict     string  `shown`, or [why not](contrasts.md#the-spectrum-is-the-referee)
        support      string  For power and the 1/f fit: {_SUPPORT}
        leakage      float64 dB that the calibration expects to come in from the other bands
        leakage_band string  The band from which most of `leakage` comes
        expected_from_power float64 For a measure of modes: the `difference` that power alone makes
        origin       string  With `aperiodic`: [slope or rhythm](contrasts.md#slope-or-rhythm)
    """)),
    "condition_spectra": Table("condition, channel and 0.5 Hz cell",
        "dataset method variant condition channel", _columns(f"""
        frequency float64 Hz, the cell's centre
        {_rates({"density": "dB re 1 µV²/Hz: the mean over subjects of their mean spectra"}, _ENDS)}
        n         int64   Subjects with any power in the cell
    """)),
    "time_courses": Table("subject, condition, channel, band and time",
        "dataset subject method variant condition channel", _columns(f"""
        {_COURSE}
        itc      float64 Inter-trial coherence, from 0 to 1, where the method has a phase
        n_epochs int64   The trials behind it
    """)),
    "clusters": Table("run of times at which `change` differs", "dataset method variant channel",
        _columns(f"""
        {_CLUSTER}
        spectrum_difference float64 `difference` of the overlapping cluster in `spectrum_clusters`
        spectrum_p float64 That cluster's `p`; missing if the spectrum has none of the same sign
        support    string  {_SUPPORT}
    """)),
    "spectrum_means": Table("value of `subject_means`, taken from the signal's own spectrum",
        "dataset subject condition channel", _columns(f"""
        {_MEASURE}
        value       float64 As in `subject_means`
        n_epochs    int64   The epochs behind it
        spill_below float64 The share of the band's power that the taper brings in from below
        spill_above float64 The share that it brings in from above
        untapered   float64 The band's power in dB, with no taper
    """)),
    "spectrum_courses": Table("value of `time_courses`, taken from the signal's own spectrum",
        "dataset subject condition channel", _columns(f"""
        {_COURSE}
        n_epochs int64   The trials behind it
        spill    float64 µV² of `power` that the taper brings in from outside the band
    """)),
    "spectrum_clusters": Table("cluster in the signal's own spectrum", "dataset channel",
        _columns(f"""
        {_CLUSTER}
        difference float64 The mean difference of `change` over the cluster, in percentage points
        is_shown   bool    Whether the cluster is clear, and more than the taper's spill
    """)),
    "calibration": Table("variant, raised band and reported band", "dataset method variant",
        _columns(f"""
        {_PLANTED}
        band string The band whose power the variant reports
        {_rates({"response": "dB by which that power changes; missing if it has none"}, _ENDS)}
        {_SAMPLE}
    """)),
    "mode_calibration": Table("variant that gives modes, raised band, measure and band",
        "dataset method variant", _columns(f"""
        {_PLANTED}
        measure string `mode_amplitude`, `mode_frequency` or `n_imfs`
        band    string The band whose carrier is measured; empty for `n_imfs`
        {_rates({"response": "The measure's change: in dB, in Hz or in IMFs"}, _ENDS)}
        {_SAMPLE}
    """)),
    "aperiodic_fits": Table("spectrum that was fitted, with `aperiodic`",
        "dataset subject condition channel", _columns("""
        fmin      float64 Hz, the lowest frequency of the fit
        fmax      float64 Hz, the highest
        offset    float64 log10 of the background's µV²/Hz at 1 Hz; missing if the fit failed
        exponent  float64 The background falls as 1/f to this power
        n_peaks   int64   Peaks fitted above the background
        r_squared float64 The share of the log spectrum's variance that the fit explains
        error     float64 The fit's mean absolute error, in log10 of power
        is_poor   bool    Whether the fit failed, `r_squared` is under 0.9 or `error` over 0.15
    """)),
    "claims": Table("claim of the source papers, with `claims: true`", "", _columns("""
        claim     string What is claimed
        source    string The paper's authors and title
        published string What the paper reports
        measured  string What this study found
        criterion string What had to be found, fixed beforehand
        verdict   string `holds`, `holds in part` or `does not hold`
    """)),
}
# fmt: on

MEASURE_TABLES = ("imf_counts", "modes", "bands", "atoms", "spectra", "quality", "recovery")
RECORDING_TABLES = ("recordings", "channels", "drop_log")
STUDY_TABLES = (
    *MEASURE_TABLES,
    "phase_locking",
    "cleaning",
    *RECORDING_TABLES,
    "warnings",
    "variants",
)
COMPARISON_TABLES = (
    "subject_means",
    "contrasts",
    "condition_spectra",
    "time_courses",
    "clusters",
    "spectrum_means",
    "spectrum_courses",
    "spectrum_clusters",
    "calibration",
    "mode_calibration",
    "aperiodic_fits",
)
DETECTION_TABLES = (
    "detection",
    "detection_subjects",
    "scores",
    "roc",
    "repetitions",
    "fusion_weights",
    "erp",
    "grand_averages",
)
