# Does any decomposition help to detect the P300? "Guess the number" recordings from the
# University of West Bohemia, licensed CC BY-NC 4.0: non-commercial use only.
study: p300

datasets:
  gtn:
    source: gtn
    # Write `all` to use all 71 subjects.
    subjects: [1, 7, 16, 23, 29, 33, 38, 41, 44, 57, 62, 66, 71, 76, 81, 89, 95, 98, 104, 109, 116, 120, 124, 130]
    channels: [Fz, Cz, Pz]
    filter: {highpass: 0.3, lowpass: 30}
    resample: 250
    # The digit that was picked is the target. `reject` drops only epochs that are too large
    # to be EEG (some reach 185 mV). Epochs with blinks are kept.
    epochs: {tmin: -0.1, tmax: 1.0, baseline: [-0.1, 0], reject: 5000}
    conditions:
      target: {events: [target]}
      nontarget: {events: [nontarget]}
    components:
      P300: {tmin: 0.3, tmax: 0.6}
    contrasts:
      p300: {conditions: [target, nontarget], channels: [Pz], components: [P300]}

methods:
  emd: {}
  memd: {n_directions: 16}
  mp: {n_atoms: [5, 20]}

detectors:
  - fusion # its control, fusion_control, is added automatically
  # Rules. Only their threshold is fitted, and that of mp_rule is fixed.
  - mp_rule
  - mp_shape
  - hht_rule
  - wavelet_rule
  # Classifiers that learn from a decomposition.
  - mode_features
  - atom_features
  - wavelet_features
  - mode_xdawn
  - atom_xdawn
  # Baselines, with no decomposition.
  - window_mean
  - lda
  - toeplitz_lda
  - filter_features
  - xdawn
  - xdawn_latency

evaluation:
  n_averaged: [1, 2, 5, 10, all]
  n_folds: 8
