# Create this environment from the top folder of a clone. See docs/installation.md.
name: hhtcore
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[cluster,formats]
