"""`hht verify`: checking every file of a study against its checksums."""

from pathlib import Path

from hhtcore.cli.results import find_results
from hhtcore.core.messages import counted, printable
from hhtcore.storage.outdated import unfinished_warning
from hhtcore.storage.verification import verify_study


def main(results: Path | None, configfile: Path | None, config: list[str], directory: Path) -> int:
    folder = find_results(results, configfile, config, directory)
    n_files = n_bad = n_unchecked = 0
    for file in verify_study(folder):
        n_files += 1
        if file.problem:
            n_bad += 1
            print(printable(file.problem), flush=True)
        elif not file.has_checksums:
            n_unchecked += 1
    verdict = "none is damaged"
    if n_bad:
        verdict = f"found {counted(n_bad, 'damaged or missing file')}"
    print(f"Checked {counted(n_files, 'file')} in {folder}: {verdict}.")
    if n_unchecked:
        print(
            f"Note: an earlier release wrote {counted(n_unchecked, 'file')} without checksums. "
            "Such a file is only checked for whether it can be read."
        )
    if unfinished := unfinished_warning(folder):
        print(f"Warning: {unfinished}")
    return 1 if n_bad or unfinished else 0
