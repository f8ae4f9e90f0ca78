# PhysioNet's EEG Motor Movement/Imagery recordings, licensed ODC-By 1.0.
study: physionet

datasets:
  whole: # eyes open, eyes closed, and imagined movement of both fists or both feet
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [1, 2, 6]
    channels: [F7, Fz, C3, Cz, C4, Pz, O1, O2]
    filter: {highpass: 0.5, lowpass: 32}

  imagery: # rest against imagined movement, on all 64 channels
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [6]
    filter: {highpass: 0.5, lowpass: 32}
    epochs: {events: [T0, T1, T2], tmin: 0, tmax: 4.0}
    design: {target: [T1, T2], nontarget: [T0]}
    methods: # in place of the study's
      emd: {}
      mp: {n_atoms: 20}

methods:
  emd: {stop: [fixed, rilling, cauchy]} # only `fixed` sifts alike whatever the length
  memd: {stop: fixed, n_directions: [16, 64]}
  mp: {n_atoms: [20, 200]}
  welch: {}

detectors: [band_power, mode_band_power]
evaluation: {n_averaged: [1, 2, 5]}
