"""Machines without a home folder to write to, Windows, and what the wheel says of itself."""

import getpass
import os
import re
import sys
import tomllib
from pathlib import Path

import pytest

from hhtcore.cli.main import main
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.core.machine import do_without_home
from hhtcore.core.mne_settings import skip_read_only_mne_settings
from hhtcore.recordings.sources import memos

CHECKOUT = Path(__file__).parents[2]
VARIABLES = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "MNE_DONTWRITE_HOME")
ONLY_POSIX = re.compile(
    r"^\s*(import|from) (fcntl|grp|pty|pwd|resource|termios|tty)\b|\b(pass_fds|preexec_fn)="
    r"|\bsignal\.(SIG(ALRM|CHLD|HUP|KILL|PIPE|QUIT|STOP|USR.)|alarm|pthread_\w+|setitimer)\b"
    r"|\bos\.(fork|get(e?[ug]id|pgid|loadavg)|killpg|nice|pread|sched_\w+|set(sid|pgid)|statvfs"
    r"|sysconf|uname|wait[34]?|waitid)\b",
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder. Nobody can make a folder below `file`, not even root."""
    environment = {key: value for key, value in os.environ.items() if key not in VARIABLES}
    monkeypatch.setattr(os, "environ", environment | {"HOME": str(tmp_path)})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    return tmp_path


def test_a_writable_home_changes_nothing(home):
    (home / ".mne").mkdir()
    (home / ".mne/mne-python.json").write_text("{}")
    do_without_home(Path())
    skip_read_only_mne_settings()
    assert not os.environ.keys() & VARIABLES


@pytest.mark.parametrize("is_known", [True, False])
def test_without_a_home_the_caches_go_into_the_project(home, monkeypatch, is_known):
    os.environ["HOME"] = str(home / "file/home")
    if not is_known:
        monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    do_without_home(Path("project"))
    cache = home / "project/.snakemake/hhtcore/cache"
    assert os.environ["XDG_CACHE_HOME"] == str(cache)
    assert os.environ["MPLCONFIGDIR"] == str(cache / "matplotlib")
    assert os.environ.get("XDG_CONFIG_HOME") == (None if is_known else os.devnull)


def test_the_users_own_folders_are_kept(home):
    chosen = {"XDG_CACHE_HOME": str(home / "cache"), "MPLCONFIGDIR": str(home / "fonts")}
    os.environ.update(chosen, HOME=str(home / "file/home"))
    do_without_home(Path())
    assert chosen.items() <= os.environ.items()


def test_a_user_without_a_name_gets_one(home, monkeypatch):
    for name in "LOGNAME", "USER", "LNAME", "USERNAME":
        os.environ.pop(name, None)
    monkeypatch.setattr(os, "getuid", lambda: 1_234_567)
    do_without_home(Path())
    assert getpass.getuser() == "unknown"


def test_mne_is_told_to_skip_read_only_settings(home, monkeypatch):
    (home / ".mne").mkdir()
    (home / ".mne/mne-python.json").write_text("{}")
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    skip_read_only_mne_settings()
    assert os.environ["MNE_DONTWRITE_HOME"] == "true"


def test_a_cache_in_an_unknown_home_is_refused():
    config = {"datasets": {"d": {"source": "simulated"}}, "cache": "~no such user/cache"}
    with pytest.raises(InputError, match=r"cache: the home folder in .* is not known"):
        study_from(config, ())


def test_a_cache_that_cannot_be_written_warns_once(home, monkeypatch, caplog):
    monkeypatch.setattr(memos, "_reported_causes", set())
    for name in "abc":
        memos.save_memo(home / "file/memos" / name, "text")
    (warning,) = caplog.messages
    assert str(home / "file/memos") in warning


def test_a_project_that_cannot_be_written_is_refused(home, capsys):
    assert main(["init", "file/project"]) == 1
    assert f"Error: cannot write to {home}/file/project" in capsys.readouterr().err
    main(["init"])
    assert main(["run", "--directory", "file/project"]) == 1
    assert f"Error: cannot write to {home}/file/project" in capsys.readouterr().err


def test_a_run_on_windows_points_to_wsl(home, monkeypatch, capsys):
    import hhtcore.cli.run  # noqa: F401 (the libraries must see the real system)

    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["run"]) == 1
    assert "WSL" in capsys.readouterr().err


def test_a_name_outside_the_code_page_of_the_output_is_escaped(home, monkeypatch):
    with open("output", "w", encoding="cp1252") as output:
        monkeypatch.setattr(sys, "stdout", output)
        assert main(["init", "łódź"]) == 0
    assert "\\u0142ód\\u017a" in Path("output").read_text("cp1252")


def test_no_source_uses_what_windows_lacks():
    sources = (CHECKOUT / "hhtcore").rglob("*.py")
    lines = (line for path in sources for line in path.read_text("utf-8").splitlines())
    unguarded = (line for line in lines if 'os.name == "posix"' not in line)
    assert list(filter(ONLY_POSIX.search, unguarded)) == []


def test_the_wheel_states_its_pythons_and_holds_no_file_that_needs_the_clone():
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    assert settings["project"]["requires-python"] == ">=3.11,<3.15"
    added = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert list(added) == ["workflow"]
