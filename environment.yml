# Create this environment from the top folder of a clone. See docs/installation.md.
name: hhtcore
channels:
  - conda-forge
dependencies:
  - python=3.11 # the tested version; 3.11 to 3.14 install, and 3.15 does not
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[cluster,formats]
