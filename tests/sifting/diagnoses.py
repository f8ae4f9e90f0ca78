"""Marks that silence the warnings of sifting, for tests that provoke these warnings on purpose."""

import pytest

cancelling = pytest.mark.filterwarnings("ignore:A signal's modes hold")
over_sifted = pytest.mark.filterwarnings("ignore:The stop rule '.*' over-sifts")
capped = pytest.mark.filterwarnings("ignore:Some modes reached max_sifts")
