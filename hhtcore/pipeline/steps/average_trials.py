"""Average one recording's trials in each condition, with no decomposition."""

import h5py
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.erp.trial_averages import TrialAverages
from hhtcore.pipeline.tasks.erps import AverageTrials, Components
from hhtcore.recordings.setups import Setup
from hhtcore.statistics.conditions import Membership
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.epoch_conditions import kept_conditions
from hhtcore.storage.shard_files import write_shard


def empty_averages(
    epochs: h5py.File, membership: Membership, components: Components
) -> TrialAverages:
    """Return the collector for a file of epochs, after checking that it covers each window."""
    info = hdf5.read_info(epochs)
    times, sfreq = np.asarray(info["times"]), info["sfreq"]
    if len(info["events"]) == 1 and not info["events"][0] and times[0] == 0:
        raise InputError(
            f"components need epochs around events, and {info['recording']} is not cut into "
            "epochs. Give epochs.tmin and epochs.tmax."
        )
    if Setup.from_json(epochs.attrs["setup"]).is_highpass_unsettled:
        raise InputError(
            f"components: the epochs in the file of {info['recording']} are too short for "
            "filter.highpass, which could even reverse a slow wave. Remove filter.highpass, or use "
            "the continuous recordings."
        )
    for name, component in components:
        try:
            component.samples(times, sfreq)
        except InputError as error:
            raise InputError(f"components.{name}: in {info['recording']}, {error}") from error
    by_epoch = kept_conditions(epochs, membership)
    members = {
        condition: np.array([condition in names for names in by_epoch], bool)
        for condition in membership
    }
    windows = [component for _, component in components]
    return TrialAverages(windows, members, info["events"], info["channels"], times, sfreq)


def run(task: AverageTrials) -> None:
    with hdf5.open_file(task.epochs) as file:
        averages = empty_averages(file, task.membership, task.components)
        for block in signal_blocks(file["data"].shape, BLOCK_SAMPLES):
            averages.add(block, [file["data"][block]] * len(task.components))
    write_shard(task.output, {}, arrays=averages.arrays())
