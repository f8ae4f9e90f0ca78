"""Following the tutorial, block by block, as a reader would."""

import re
import shlex
import subprocess
import sys

from tests.docs.pages import ROOT

TUTORIAL = ROOT / "docs/tutorial.md"


def follow(folder):
    """Run the tutorial and return its output. Adjacent Python blocks share a process."""
    printed = []
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text(), re.MULTILINE | re.DOTALL)
    script = ""
    for language, text in blocks:
        if language == "python":
            script += text
            continue
        if script:
            printed.append(_python(folder, "-W", "error", "-c", f"import hhtcore\n{script}"))
            script = ""
        if language == "yaml":
            (folder / "config").mkdir()
            (folder / "config/config.yaml").write_text(text)
        else:
            commands = [shlex.split(line) for line in text.splitlines()]
            assert {words[0] for words in commands} == {"hht"}
            printed += [_python(folder, "-m", "hhtcore", *words[1:]) for words in commands]
    assert not script, "the tutorial must end with a command"
    return "\n".join(printed)


def _python(folder, *arguments):
    command = [sys.executable, *arguments]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout
