# The Bonn epilepsy data, offered for research. epilepsy.csv links to a third party's copy. The
# files name no person, so the folds cannot keep people apart, and every score is optimistic.
study: epilepsy

datasets:
  bonn:
    source: urls
    urls: epilepsy.csv
    citation: Andrzejak et al. (2001). Physical Review E 64:061907. doi:10.1103/PhysRevE.64.061907
    labels: "{task}/{subject}" # A_Z/Z001.txt is the task A_Z of the "subject" Z001
    numeric_files: {sfreq: 173.61}
    unit: uV
    conditions:
      healthy: {tasks: [A_Z, B_O]}
      interictal: {tasks: [C_N, D_F]}
      seizure: {tasks: [E_S]}
      eyes_open: {tasks: [A_Z]}
      eyes_closed: {tasks: [B_O]}
      opposite_side: {tasks: [C_N]}
      focus: {tasks: [D_F]}
    classify:
      three_classes: {conditions: [healthy, interictal, seizure]}
      five_classes: {conditions: [eyes_open, eyes_closed, opposite_side, focus, seizure]}

methods:
  emd: {stop: fixed}
  masked_emd: {stop: fixed}
  vmd: {}
storage: {decompositions: discard}
