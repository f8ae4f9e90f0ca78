#!/usr/bin/env bash
# Installs the built wheel into a new environment, and uses it as a user would, away from the checkout.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/../.." && pwd)"
work="$(mktemp -d)"
trap 'rm -rf "$work"' EXIT

"$checkout/.venv/bin/python" -m build --outdir "$work/dist" "$checkout" >/dev/null
"$checkout/.venv/bin/python" -m venv "$work/venv"
cd "$work"
PATH="$work/venv/bin:$PATH"
# Python compiles the few modules that are imported. pip would compile all of every library.
unset PYTHONDONTWRITEBYTECODE
pip install --quiet --no-compile --constraint "$checkout/constraints.txt" dist/*.whl

hht init "my study"
cd "my study"
small=(--config 'methods={emd: {}}' 'datasets={simulated: {subjects: [1, 2]}}')
hht check "${small[@]}"
hht run --quiet rules "${small[@]}"
test -s results/my-study/report.html
hht inspect results/my-study/decompositions/simulated/sub-1/emd_stop-fixed.h5 | grep imfs
hht decompose resources/cache/simulated/*/sub-1.edf --channels Pz --output one.h5
python - <<'EOF'
import pathlib
import hhtcore

package = pathlib.Path(hhtcore.__file__).parent
assert "site-packages" in package.parts and (package / "py.typed").is_file()
assert not (package / "environment.yml").exists()  # it names files that only a clone has
assert hhtcore.load("one.h5").n_imfs.min() > 3
EOF

pip install --quiet --no-deps --force-reinstall "git+file://$checkout"
hht run --dry-run --quiet rules "${small[@]}"
echo "The wheel and the git URL both work."
