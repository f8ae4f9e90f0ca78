#!/usr/bin/env bash
# Runs the tests in a new environment with each dependency at its lower bound. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

.venv/bin/python - >"$work/lowest.txt" <<'EOF'
import tomllib

with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        print(requirement.partition(",")[0].replace(">=", "=="))
EOF
.venv/bin/python -m venv "$work/venv"
# The SLURM plugin is left out: it has a higher bound of its own on NumPy.
# A later pyparsing warns of old Matplotlib, and the tutorial is run with warnings as errors.
"$work/venv/bin/pip" install --quiet --requirement "$work/lowest.txt" \
  --editable ".[formats,peers]" snakemake-executor-plugin-cluster-generic \
  antropy eeglabio mne-bids numpydoc playwright "pyparsing<3.3" pytest pytest-timeout pytest-xdist \
  pingouin statsmodels
# Old libraries use what their own, newer dependencies have since deprecated.
NUMBA_CACHE_DIR="$work/kernels" "$work/venv/bin/pytest" --numprocesses auto --dist loadfile \
  -W ignore::DeprecationWarning "$@"
