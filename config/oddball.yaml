# A visual oddball P300 study from OpenNeuro, licensed CC0: Isbell, Peters, Richardson and De León,
# "Cognitive Electrophysiology in Socioeconomic Context in Adulthood: An EEG dataset".
# The download from OpenNeuro is untried. This study has run only against a local server, which had
# the dataset's real tables but simulated signals.
study: oddball

datasets:
  visual:
    source: openneuro
    project: ds006018
    version: 1.2.2
    tasks: [visualoddball] # 98 subjects and 3 GB; to start small, add `subjects: [1, 2]`
    reference: average
    filter: {highpass: 0.3, lowpass: 30}
    resample: 125
    events: # a code's first digit is the block's target letter, and its second is the letter shown
      rename: {11: target, 22: target, 33: target, 44: target, 55: target,
               12: other, 13: other, 14: other, 15: other, 21: other, 23: other, 24: other,
               25: other, 31: other, 32: other, 34: other, 35: other, 41: other, 42: other,
               43: other, 45: other, 51: other, 52: other, 53: other, 54: other}
    # The screen showed each letter about 20 ms after its event, so latencies are 20 ms too long.
    epochs: {events: [target, other], tmin: -0.2, tmax: 0.8, baseline: [-0.2, 0]}
    design: {target: [target]}

methods:
  emd: {stop: fixed}

detectors: [window_mean, lda, xdawn, mode_features]
evaluation: {n_averaged: [1, 5]}
on_error: skip
