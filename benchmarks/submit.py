"""A cluster's submit command that runs the script at once, and notes what its Snakemake took."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import psutil

with psutil.Popen(["sh", sys.argv[1]], stdout=subprocess.DEVNULL) as script:
    seconds = megabytes = 0.0
    while script.status() != psutil.STATUS_ZOMBIE:
        with contextlib.suppress(psutil.NoSuchProcess):  # it may end between two calls
            for snakemake in script.children():
                seconds = max(seconds, sum(snakemake.cpu_times()[:2]))
                megabytes = max(megabytes, snakemake.memory_info().rss / 1e6)
        time.sleep(0.01)
Path(sys.argv[0]).with_name("submission.json").write_text(json.dumps([seconds, megabytes]))
print(script.pid)
