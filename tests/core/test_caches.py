"""Kernels and outlines are found in a read-only installation, and never taken from a stranger."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from hhtcore.core.caches import Cache


@pytest.fixture
def package(tmp_path, monkeypatch):
    """An installation, beside a home folder and a temporary folder."""
    for name in "hhtcore", "home", "tmp":
        (tmp_path / name).mkdir(0o755)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return tmp_path / "hhtcore"


@pytest.fixture
def read_only(monkeypatch):
    """A list of folders that refuse all writing. Permissions would not stop root."""
    folders = []
    access, mkdir = os.access, os.mkdir

    def is_locked(path):
        return any(Path(path).is_relative_to(folder) for folder in folders)

    def guarded(function):
        def call(path, *arguments):
            if is_locked(path):
                raise PermissionError(path)
            return function(path, *arguments)

        return call

    monkeypatch.setattr(os, "access", lambda path, mode: access(path, mode) and not is_locked(path))
    monkeypatch.setattr(os, "mkdir", guarded(mkdir))
    monkeypatch.setattr(os, "open", guarded(os.open))
    yield folders
    folders.clear()


def entries(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("chosen", [None, "chosen"])
def test_a_moved_read_only_installation_is_read_and_the_rest_goes_to_the_next_place(
    package, read_only, tmp_path, chosen
):
    assert Cache(package, "kernels").write("built", b"in the image")
    moved = shutil.copytree(package, tmp_path / "elsewhere", copy_function=shutil.copy)
    read_only.append(moved)
    cache = Cache(moved, "kernels", chosen and str(tmp_path / chosen))
    assert cache.read("missing") is None
    assert cache.write("missing", b"later")
    assert [cache.read("built"), cache.read("missing")] == [b"in the image", b"later"]
    assert entries(moved) == ["built"]
    assert entries(tmp_path / (chosen or "home/.cache/hhtcore")) == ["missing"]


def test_a_chosen_folder_replaces_a_writable_installation(package, tmp_path):
    Cache(package, "kernels").write("built", b"code")
    assert Cache(package, "kernels", str(tmp_path / "chosen")).read("built") is None


def test_without_a_home_all_processes_share_one_temporary_folder(package, read_only, tmp_path):
    read_only += [package, tmp_path / "home"]
    for name in "first", "second":
        assert Cache(package, "kernels").write(name, b"code")
    assert Cache(package, "kernels").read("first") == b"code"
    assert os.listdir(tmp_path / "tmp") == [f"hhtcore-{os.geteuid()}"]
    read_only.append(tmp_path / "tmp")
    assert not Cache(package, "kernels").write("third", b"code")


@pytest.mark.parametrize("mode", [0o775, 0o757])
@pytest.mark.parametrize("opened", ["", "kernels", "kernels/entry"])
def test_what_others_can_write_to_is_not_read(package, read_only, tmp_path, opened, mode):
    read_only += [package, tmp_path / "home"]
    cache = Cache(package, "kernels")
    cache.write("entry", b"code")
    path = tmp_path / f"tmp/hhtcore-{os.geteuid()}" / opened
    path.chmod(mode)
    assert cache.read("entry") is None
    assert cache.refused == {path}


def test_another_users_entry_is_not_read(package, tmp_path, monkeypatch):
    cache = Cache(package, "kernels", str(tmp_path / "chosen"))
    cache.write("entry", b"code")
    status = list((tmp_path / "chosen/kernels/entry").stat())
    status[4] = os.geteuid() + 1  # the owner
    monkeypatch.setattr(os, "fstat", lambda _: os.stat_result(status))
    assert cache.read("entry") is None


def test_an_installation_may_be_as_open_as_its_source_code(package):
    cache = Cache(package, "kernels")
    cache.write("entry", b"code")
    (package / "__pycache__/kernels").chmod(0o775)
    assert cache.read("entry") is None
    package.chmod(0o775)
    assert cache.read("entry") == b"code"


def test_a_generous_umask_does_not_spoil_the_cache(package):
    previous = os.umask(0)
    try:
        Cache(package, "kernels").write("entry", b"code")
    finally:
        os.umask(previous)
    assert Cache(package, "kernels").read("entry") == b"code"


def test_a_damaged_or_renamed_entry_is_not_read(package):
    cache = Cache(package, "kernels")
    cache.write("entry", b"code")
    folder = package / "__pycache__/kernels"
    shutil.copytree(folder, folder.with_name("newer"))
    assert Cache(package, "newer").read("entry") is None
    (folder / "entry").write_bytes((folder / "entry").read_bytes().replace(b"code", b"cods"))
    assert cache.read("entry") is None
