# The experiments of the five source papers; see docs/papers.md. You can change the subjects, but
# keep the datasets' names: each claim finds its data by name. The gtn recordings are licensed
# CC BY-NC 4.0: non-commercial use only.
study: papers
claims: true

datasets:
  # Gawędzki, Socha and Sławik
  imagery: &c3 # imagined movement of both fists or both feet
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [6]
    channels: [C3]
    filter: {lowpass: 32}
  rest: {<<: *c3, runs: [1]}

  # Znaiko and Golenko name no channel, so all 64 are tested.
  eyes_closed:
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [2]
    methods:
      emd: [{stop: fixed, n_sifts: 8}, {stop: rilling}] # the paper calls 6-8 sifts usual

  # Zdornov and Khramov
  eyes_open:
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [1]
    channels: [F7]
    cleaning:
      emd: [{stop: fixed, imfs: [1, 2, 3]}, {stop: fixed, fmin: 2}]

  # Vampol
  sweeps:
    source: gtn
    subjects: [1, 7, 16]
    channels: [Fz, Cz, Pz]
    crop: {tmax: 45}
    epochs: {tmin: -0.1, tmax: 0.9, baseline: [-0.1, 0]}
    methods:
      emd: {}
      memd:
        - {stop: vampol, directions: hammersley, threshold: 0.75, n_directions: [8, 16, 32, 64, 128, 256]}
        - {stop: vampol, directions: hammersley, threshold: [1.5, 1, 0.25, 0.1], n_directions: 64}

  # The Matching Pursuit paper: 1024 unfiltered samples at 1 kHz
  p300: &pz
    source: gtn
    subjects: [1, 7, 16, 23, 29, 33, 38, 41, 44, 57, 62, 66, 71, 76, 81, 89, 95, 98, 104, 109, 116, 120, 124, 130]
    channels: [Pz]
    epochs: {tmin: -0.1, tmax: 0.923, baseline: [-0.1, 0]}
    methods: {mp: {n_atoms: 20}} # the first 1 and 5 atoms are the results for 1 and 5 atoms
  p300_notched:
    <<: *pz
    subjects: [1, 7, 16, 23, 29, 33]
    filter: {notch: 50}
    methods: {mp: {n_atoms: 1}}

methods: {emd: {stop: fixed}} # this stop rule does not depend on the signal's length
detectors: [mp_rule]
evaluation: {n_averaged: [1, all]}
