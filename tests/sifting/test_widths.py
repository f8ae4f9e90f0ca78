"""The kernels are right at the width of lanes that this processor does not take, too."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import hhtcore
from hhtcore.compiled.processor import WIDTH, register_width
from tests.signals import pink

AT_THE_OTHER_WIDTH = f"""
from hhtcore.compiled.processor import WIDTH
from tests.sifting.test_against_twin import RULES, assert_like_twin, pink
import hhtcore, numpy as np, sys

assert WIDTH != {WIDTH}
for n_channels in 1, 19:
    for rule in RULES:
        assert_like_twin(pink(n_channels, 203), 2, **rule)
    assert_like_twin(pink(n_channels, 121), 9, stop="fixed", ends="slope", envelope="pchip")
    assert_like_twin(pink(n_channels, 5555), 2, stop="fixed", n_sifts=2)
vmd, emd = hhtcore.vmd(pink(203), n_modes=3), hhtcore.emd(pink(9, 203))
np.savez(sys.argv[1], vmd=vmd.imfs, emd=emd.imfs)
"""


def test_sifting_equals_its_twin_and_vmd_itself_at_the_other_width(tmp_path):
    subprocess.run(
        [sys.executable, "-c", AT_THE_OTHER_WIDTH, tmp_path / "modes.npz"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"HHT_LANES": {4: "8", 8: "4"}[WIDTH]},
        check=True,
    )
    with np.load(tmp_path / "modes.npz") as other:
        np.testing.assert_allclose(other["vmd"], hhtcore.vmd(pink(203), n_modes=3).imfs, atol=1e-9)
        np.testing.assert_array_equal(other["emd"], hhtcore.emd(pink(9, 203)).imfs)


@pytest.mark.parametrize(
    ("features", "width"),
    [("+avx2,+avx512f,+fma", 8), ("+avx2,-avx512f,+avx512fp16", 4), ("+neon", 4), ("", 4)],
)
def test_the_width_follows_what_numba_compiles_for(monkeypatch, features, width):
    monkeypatch.delenv("HHT_LANES", raising=False)
    monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
    assert register_width() == width


def test_another_width_is_refused(monkeypatch):
    monkeypatch.setenv("HHT_LANES", "16")
    with pytest.raises(hhtcore.InputError, match="HHT_LANES must be 4 or 8, got '16'"):
        register_width()
