study: hungry
datasets:
  simulated: {source: simulated, subjects: [1], channels: [Cz], simulation: {n_stimuli: 12}}
methods:
  "hungry:one_mode": {}
  welch: {}
