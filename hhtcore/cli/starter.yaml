# The config of a study. `hht check` checks it and estimates its cost. `hht run` runs the study.
# This example uses simulated recordings, so it needs no data and no network.
# After you edit it, `hht run` computes again only the results that your edit affects.
# To use an option that is commented out, remove the # and the space after it.

study: my-study # the results go to results/my-study/

datasets:
  simulated: # a name of your choice
    source: simulated
    subjects: [1, 2, 3, 4]
    channels: [Fz, Cz, Pz] # default: all EEG channels
    filter: {highpass: 0.3, lowpass: 30} # in Hz; for line noise, add notch: 50
    epochs: {tmin: -0.1, tmax: 1.0, baseline: [-0.1, 0]} # in seconds; default: the whole recording
    aperiodic: true # also fit the 1/f background of each spectrum
    # To compare two conditions within subjects, use these five lines.
    # conditions: # each selects epochs by events, runs, sessions or tasks
    #   target: {events: [target]}
    #   other: {events: [nontarget]}
    # contrasts: # each tests the first condition minus the second
    #   p300: {conditions: [target, other], channels: [Pz], bands: [delta]}
    # To test an ERP, give its window here, and add `components: [P300]` to the contrast.
    # components: {P300: {tmin: 0.3, tmax: 0.6}} # in seconds; for an N170, add polarity: negative

  # Your own recordings. `hht inspect FILE` lists a file's channels and events.
  # mine:
  #   source: files # for a BIDS dataset, write `source: bids` and `root: FOLDER`
  #   files: ["recordings/*.vhdr"] # or .edf, .bdf, .fif, .set and others
  #   labels: "{subject}_{run}.vhdr" # how to read the file names; default: one subject per file
  #   filter: {highpass: 0.5, lowpass: 40, notch: 50}
  #   resample: 250 # the new sampling rate, in Hz
  #   remove_blinks: modes # or regression, or ica
  #   epochs: {events: [S1, S2], tmin: -0.2, tmax: 0.8, reject: 200} # reject: µV, peak to peak
  #   design: {target: [S2]} # the detectors try to tell these epochs from the others
  #   aperiodic: true
  #   participants: participants.csv # one row for each subject, here with a column named group
  #   contrasts: {patients_vs_controls: {by: group, groups: [patient, control]}}

  # Public recordings. They are downloaded when they are first used.
  # motor:
  #   source: eegmmidb
  #   subjects: [1, 2]
  #   runs: [1, 2, 6]
  #   channels: [C3, Cz, C4]

# A list of values runs a method once with each value: `stop: [fixed, rilling]` gives two variants.
methods:
  emd: {stop: fixed} # the same number of sifts for each IMF, however long the signal is
  memd: {stop: fixed, n_directions: 16} # multivariate EMD
  mp: {n_atoms: 20} # Matching Pursuit
  # ceemdan: {n_trials: 100, paired_noise: true, shared_noise: true} # both options save time
  # welch: {}

# detectors: [mp_rule, hht_rule, window_mean, lda, xdawn] # default: the first four
# bands: {slow: [0, 4], alpha: [8, 13]} # in Hz; default: the usual bands from delta to gamma
# cleaning: {emd: {stop: fixed, fmin: 2}} # write copies of the recordings without IMFs below 2 Hz
# calibration: false # do not measure how the methods move power between bands
# on_error: skip # finish the study without the recordings that cannot be used
# mirror: /data/eeg # a folder or URL with a copy of the public datasets
