# Does mental arithmetic change the EEG, and do good counters differ from poor ones?
# PhysioNet's "EEG During Mental Arithmetic Tasks", licensed ODC-By 1.0.
study: arithmetic

datasets:
  arithmetic:
    source: physionet
    project: eegmat
    version: 1.0.0
    pattern: ["Subject0*.edf", "Subject1[01]*.edf"] # 12 subjects; leave it out for all 36
    labels: "{subject}_{run}.edf"
    participants: subject-info.csv # a file of the PhysioNet project
    filter: {highpass: 0.5, lowpass: 40}
    resample: 250
    epochs: {length: 10} # IMFs depend on a signal's length, and rest is longer than the task
    aperiodic: true # tells a change of a rhythm from a change of the 1/f slope
    regions: {occipital: [O1, O2]} # tested like one more channel
    conditions:
      rest: {runs: [1]}
      task: {runs: [2]}
    contrasts:
      task_vs_rest: {conditions: [task, rest], channels: [occipital], bands: [alpha]}
      good_vs_poor: {by: Count quality, groups: [1, 0], condition: task, covariates: [Age]}
      subtractions: {by: Number of subtractions, condition: task}

methods:
  emd: {stop: [fixed, cauchy]}
  mp: {n_atoms: 50}
  welch: {}
