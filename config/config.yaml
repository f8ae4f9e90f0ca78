# The default study: simulated recordings, so it needs no network. See config/README.md.
study: simulated

datasets:
  simulated:
    source: simulated # a guess-the-number session with rhythms, blinks, mains and a P300
    subjects: [1, 2, 3, 4]
    channels: [Fz, Cz, Pz]
    filter: {highpass: 0.3, lowpass: 30}
    epochs: {tmin: -0.1, tmax: 1.0, baseline: [-0.1, 0], reject: 200}
    conditions: # the simulation plants a slow wave at Pz after the digit that was picked
      target: {events: [target]}
      nontarget: {events: [nontarget]}
    components:
      P300: {tmin: 0.3, tmax: 0.6}
    contrasts:
      p300: {conditions: [target, nontarget], channels: [Pz], components: [P300], bands: [delta]}

methods: # each value in a list is tried
  emd: {stop: [rilling, cauchy]}
  memd: {n_directions: [16, 64]}
  mp: {n_atoms: [5, 20]}
