"""Using hhtcore with MNE's objects and in scikit-learn's pipelines."""
