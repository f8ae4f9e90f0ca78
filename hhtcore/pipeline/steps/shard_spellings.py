"""The channels to rename in a variant's shards, so that each electrode has one name."""

from collections.abc import Collection

from hhtcore.pipeline.tasks.comparing import SubjectShards
from hhtcore.recordings.spellings import Renaming, renamings_by_recording
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import read_shard_arrays


def _channels_of(shard: str) -> list[str]:
    try:
        return read_shard_arrays(shard, ["channels"])["channels"].tolist()
    except Skipped:  # the table `skipped` lists it
        return []


def shard_renamings(shards: SubjectShards, reference: Collection[str] = ()) -> dict[str, Renaming]:
    """Return each shard's renaming. `renamings_by_recording` explains `reference`."""
    channels = {
        subject: {path: _channels_of(path) for path in paths} for subject, paths in shards.items()
    }
    return renamings_by_recording(channels, reference)
