"""Marks for tests that feed sifting, on purpose, what it warns of. See test_diagnosis.py."""

import pytest

cancelling = pytest.mark.filterwarnings("ignore:A signal's modes hold")
over_sifted = pytest.mark.filterwarnings("ignore:The stop rule '.*' over-sifts")
capped = pytest.mark.filterwarnings("ignore:Some modes reached max_sifts")
