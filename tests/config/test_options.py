"""A call and a config check options alike, and variants have names that can be read."""

import warnings

import numpy as np
import pytest

import hhtcore
from hhtcore.config.grids import Grid, variant_of
from hhtcore.config.methods import METHODS
from hhtcore.config.study import method_grid, study_from
from hhtcore.config.titles import variant_title
from hhtcore.core.loading import load_object
from hhtcore.core.options import Option
from tests.signals import pink


@pytest.mark.parametrize(
    "method", [name for name in METHODS if "stop" in method_grid(name).options]
)
@pytest.mark.parametrize(
    "options",
    [
        {"stop": "sd", "n_sifts": 3},
        {"stop": "sd", "n_sifts": 10},
        {"stop": "fixed", "threshold": 0.1},
    ],
)
def test_what_a_config_refuses_a_call_warns_of(method, options):
    with pytest.raises(hhtcore.InputError, match="has no effect") as refusal:
        study_from({"datasets": {"d": {"source": "gtn"}}, "methods": {method: options}}, ())
    rate = [100.0] if method == "hht" else []
    with pytest.warns(UserWarning) as caught:
        load_object(METHODS[method].function)(np.zeros((2, 9)), *rate, **options)
    (warning,) = caught
    assert str(refusal.value).endswith(f": {warning.message}")
    assert warning.filename == __file__


def test_options_that_are_read_or_unset_give_no_warning():
    x = pink(1, 200)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hhtcore.emd(x, stop="fixed", n_sifts=3, threshold=None)
        hhtcore.hht(x, 100)
    assert caught == []


def test_a_new_option_leaves_the_names_of_variants_as_they_are():
    grid, chosen = method_grid("emd"), {"stop": "fixed", "n_sifts": 4}
    wider = Grid({**grid.options, "added": Option(int, 7, None)}, grid.headline)
    assert variant_of("emd", chosen, wider).name == variant_of("emd", chosen, grid).name


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("emd_stop-rilling", "EMD (Rilling's rule)"),
        ("memd", "MEMD"),
        (
            "na_memd_n_directions-16_stop-cauchy_any",
            "NA-MEMD (16 directions, Cauchy rule in any channel)",
        ),
        (
            "emd_stop-s_number_max_imfs-3_s_number-2",
            "EMD (S-number rule, up to 3 IMFs, s number 2)",
        ),
        ("mp_n_atoms-1_residual_energy-1e-05", "Matching Pursuit (1 atom, residual energy 1e-05)"),
        ("emd_imfs-1+2", "EMD (IMFs 1+2)"),
        ("best", "best"),
    ],
)
def test_titles(name, title):
    assert variant_title(name) == title
