"""The files that hold what has arrived of a download so far."""

import glob
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hhtcore.recordings.sources.content_encoding import starts_as_gzip


class PartialFiles:
    """The partial files of one version of a target, including those of other or killed jobs.

    Every try has a partial file of its own, so jobs that fetch at once need no lock.
    """

    def __init__(self, target: Path, digest: str | None, size: int | None) -> None:
        self._folder = target.parent
        self._prefix = f".{target.name[:100]}.{(digest or str(size))[:16]}.begun."
        self._has_digest = bool(digest)
        self._kept: Path | None = None
        """The longest file that this job's failed tries have left."""

    def _all(self) -> list[Path]:
        return list(self._folder.glob(f"{glob.escape(self._prefix)}*"))

    def _n_usable_bytes(self, path: Path | None) -> int:
        try:
            # A compressed start and a plain rest have the right size together, but are wrong.
            if path is None or (not self._has_digest and starts_as_gzip(path)):
                return 0
            return path.stat().st_size
        except FileNotFoundError:  # The try wrote nothing, or another job has removed the file.
            return 0

    def n_bytes(self) -> int:
        """Return the number of bytes after which the next try can resume."""
        return max(map(self._n_usable_bytes, self._all()), default=0)

    def remove_all(self) -> None:
        for path in self._all():
            path.unlink(missing_ok=True)

    def remove_kept(self) -> None:
        if self._kept:
            self._kept.unlink(missing_ok=True)

    def _copy_longest_to(self, partial: Path) -> None:
        """The longest file is copied, not moved, because another job may still be writing it."""
        longest = max(self._all(), key=self._n_usable_bytes, default=None)
        if longest and self._n_usable_bytes(longest):
            try:
                shutil.copyfile(longest, partial)
            except FileNotFoundError:  # Another job has just finished, and has removed the files.
                partial.unlink(missing_ok=True)

    @contextmanager
    def next_try(self, can_resume: bool) -> Iterator[Path]:
        """Yield a new file's path. If the try leaves the file, it is kept only if it is of use."""
        partial = self._folder / (self._prefix + uuid.uuid4().hex[:8])
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            if can_resume:
                self._copy_longest_to(partial)
            yield partial
        finally:
            if can_resume and self._n_usable_bytes(partial) > self._n_usable_bytes(self._kept):
                self.remove_kept()
                self._kept = partial
            else:
                partial.unlink(missing_ok=True)
