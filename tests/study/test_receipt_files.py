"""Reading the receipts of this release and of earlier ones."""

import json

import pytest

from hhtcore.storage.receipts import RecordedFile, load_receipt, load_recorded_files


def test_an_old_receipt_lists_its_files_though_it_cannot_say_how_they_were_made(tmp_path):
    path = tmp_path / "receipt.json"
    path.write_text(json.dumps({"key": "k", "skipped": None, "files": {"a.h5": "ends"}}))
    assert load_receipt(path) is None
    assert load_recorded_files(path) == {"a.h5": RecordedFile(sample="ends", sha256=None)}


def test_a_receipt_without_checksums_and_versions_is_used(tmp_path):
    path = tmp_path / "receipt.json"
    fields = {"key": "k", "recipe": {}, "inputs": {}, "files": {}, "skipped": None}
    path.write_text(json.dumps(fields))
    assert load_receipt(path)._asdict() == fields | {"checksums": {}, "versions": {}}


@pytest.mark.parametrize("text", ["", '{"key": "', "[]", '{"files": 1}'])
def test_a_damaged_receipt_gives_nothing(tmp_path, text):
    path = tmp_path / "receipt.json"
    path.write_text(text)
    assert load_receipt(path) is None
    assert load_recorded_files(path) is None
