# PhysioNet's EEG Motor Movement/Imagery recordings, licensed ODC-By 1.0.
study: physionet

datasets:
  whole: # eyes open, eyes closed, and imagined movement of both fists or both feet
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [1, 2, 6]
    channels: [F7, Fz, C3, Cz, C4, Pz, O1, O2]
    filter: {highpass: 0.5, lowpass: 32}
    conditions:
      eyes open: {tasks: [eyes_open]}
      eyes closed: {tasks: [eyes_closed]}
    contrasts:
      closed_vs_open: {conditions: [eyes closed, eyes open], channels: [O1, O2], bands: [alpha]}

  motor: # the mu rhythm (alpha over the motor cortex) after the cue
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [6]
    channels: [C3, Cz, C4]
    reference: average # of all 64 channels; the recorded reference adds alpha from other areas
    filter: {highpass: 0.5, lowpass: 32}
    epochs: {events: [T0, T1, T2], tmin: -1, tmax: 4, pad: 2}
    conditions:
      imagined fists: {tasks: [imagery], events: [both_fists]} # T1
      imagined feet: {tasks: [imagery], events: [both_feet]} # T2
      rest: {events: [rest]} # T0
    contrasts:
      fists_vs_rest: {conditions: [imagined fists, rest], channels: [C3], bands: [alpha]}
    time_course:
      baseline: [-1, 0]
      step: 0.25 # seven trials are too few for smaller time steps
      window: [0.5, 3.5]
      channels: [C3, C4]
      bands: [alpha]
    methods:
      emd: {stop: fixed}
      mp: {n_atoms: 100}
      stft: {}
      cwt: {}

  imagery: # rest against imagined movement, on all 64 channels
    source: eegmmidb
    subjects: [1, 2, 3, 4]
    runs: [6]
    filter: {highpass: 0.5, lowpass: 32}
    epochs: {events: [T0, T1, T2], tmin: 0, tmax: 4.0}
    design: {target: [T1, T2], nontarget: [T0]}
    methods: # these replace the study's methods for this dataset
      emd: {}
      mp: {n_atoms: 20}

methods:
  emd: {stop: [fixed, rilling, cauchy]} # `fixed` does not depend on the signal's length
  memd: {stop: fixed, n_directions: [16, 64]}
  mp: {n_atoms: [20, 200]}
  welch: {}

detectors: [band_power, mode_band_power]
evaluation: {n_averaged: [1, 2, 5]}
