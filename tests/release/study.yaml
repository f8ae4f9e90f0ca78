# Every kind of result path, and every way in which a value enters a variant's name.
study: pinned
claims: true
datasets:
  simulated:
    source: simulated
    subjects: [1]
    runs: [1, 2]
    epochs: {tmin: 0, tmax: 1}
    methods: {emd: {}, mp: {}}
    cleaning: {emd: [{fmin: 2}, {imfs: [1, 2], format: fif}]}
  "a/b": {source: eegmmidb, subjects: [1], runs: [6]}
  gtn: {source: gtn, subjects: [1], methods: welch}
methods:
  emd:
    - {stop: [rilling, cauchy, s_number]}
    - {stop: fixed, n_sifts: 8, max_imfs: 5, envelope: pchip, differentiate: true}
    - {stop: vampol, threshold: [1, 0.25]}
  memd: [{}, {n_directions: 16, directions: hammersley}]
  eemd: {n_trials: 20, noise: 0.1, seed: 3}
  mp: {n_atoms: [5, 20]}
  cwt: {wavelet: mexican_hat}
  stft: {window: 0.5}
