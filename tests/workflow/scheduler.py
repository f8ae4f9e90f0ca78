"""A stand-in for PBS Pro: ``scheduler.py qsub|qstat ARGUMENTS``, with its state in the folder.

It runs each job at once. The file `to_kill` may hold a rule and a memory in MB. A job of that rule
is killed if it asks for less memory.
"""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

STATE = Path("scheduler")


def _is_doomed(script, memory):
    if not Path("to_kill").exists():
        return False
    rule, needed = Path("to_kill").read_text().split()
    return f"--allowed-rules {rule} " in script and memory < int(needed)


def qsub(*words):
    request, script = " ".join(words[:-1]), Path(words[-1])
    memory = int(re.search(r"mem=(\d+)mb", request)[1])
    text = script.read_text()
    job = subprocess.Popen(
        ["sh", script], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    )
    if _is_doomed(text, memory):
        time.sleep(0.2)
        os.killpg(job.pid, signal.SIGKILL)
    status = job.wait()
    name = f"{job.pid}.server"
    (STATE / name).write_text(str(256 - status if status < 0 else status))
    with open("submitted", "a") as submitted:
        rule = re.search(r"--allowed-rules (\w+)", text)[1]
        n_jobs = len(re.findall(rf"\b{rule}:", text)) or 1
        print(rule, n_jobs, memory, status, file=submitted)
    print(name)


def qstat(*words):
    name = words[-1]
    if not (STATE / name).exists():
        sys.exit(f"qstat: Unknown Job Id {name}")
    if "-x" not in words:
        sys.exit(f"qstat: {name} Job has finished, use -x or -H to obtain historical information")
    print(f"Job Id: {name}\n    job_state = F\n    Exit_status = {(STATE / name).read_text()}")


if __name__ == "__main__":
    STATE.mkdir(exist_ok=True)
    {"qsub": qsub, "qstat": qstat}[sys.argv[1]](*sys.argv[2:])
