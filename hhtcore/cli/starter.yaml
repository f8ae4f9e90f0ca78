# A study. `hht check` validates it and estimates its cost; `hht run` runs it.
# As written it uses simulated recordings, so it needs no data and no network.
# After an edit, `hht run` repeats only what the edit affects.

study: my-study # results go to results/my-study/

datasets:
  simulated: # any name
    source: simulated
    subjects: [1, 2, 3, 4]
    channels: [Fz, Cz, Pz] # default: all EEG channels
    filter: {highpass: 0.3, lowpass: 30} # Hz; also notch
    epochs: {tmin: -0.1, tmax: 1.0, baseline: [-0.1, 0]} # default: the whole recording
    aperiodic: true # fit the 1/f background, to tell a change of slope from one of a rhythm
    # To compare conditions within subjects, remove the # before these five lines.
    # conditions: # by events, runs, sessions or tasks
    #   target: {events: [target]}
    #   other: {events: [nontarget]}
    # contrasts: # the first minus the second
    #   p300: {conditions: [target, other], channels: [Pz], bands: [delta]}

  # Your own recordings. `hht inspect FILE` lists a file's channels and events.
  # mine:
  #   source: files # for a BIDS dataset: `source: bids` and `root: FOLDER`
  #   files: ["recordings/*.vhdr"] # or .edf, .bdf, .fif, .set and others
  #   labels: "{subject}_{run}.vhdr" # default: each file is a subject
  #   filter: {highpass: 0.5, lowpass: 40, notch: 50}
  #   resample: 250
  #   remove_blinks: modes # or regression, ica
  #   epochs: {events: [S1, S2], tmin: -0.2, tmax: 0.8, reject: 200} # µV peak to peak
  #   design: {target: [S2]} # two classes, for the detectors
  #   aperiodic: true
  #   participants: participants.csv # a row per subject
  #   contrasts: {patients_vs_controls: {by: group, groups: [patient, control]}}

  # Public recordings, downloaded on first use.
  # motor:
  #   source: eegmmidb
  #   subjects: [1, 2]
  #   runs: [1, 2, 6]
  #   channels: [C3, Cz, C4]

methods: # a list is a grid axis
  emd: {stop: fixed} # sifts alike whatever the length; to compare rules: [fixed, rilling]
  memd: {stop: fixed, n_directions: 16}
  mp: {n_atoms: 20}
  # ceemdan: {n_trials: 100}
  # welch: {}

# detectors: [mp_rule, hht_rule, window_mean, lda, xdawn] # default: the first four
# bands: {slow: [0, 4], alpha: [8, 13]} # default: delta to gamma
# cleaning: {emd: {stop: fixed, fmin: 2}} # write copies without their slow IMFs
# calibration: false # do not measure how the methods move power between bands
# on_error: skip # finish without the recordings that cannot be read
# mirror: /data/eeg # a folder or URL in place of the public sources
