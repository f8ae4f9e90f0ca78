"""Turn one result into its rows of the tables."""

from hhtcore.measures.atoms import measure_atoms
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Measures, Signals
from hhtcore.measures.spectra import measure_spectrum
from hhtcore.measures.tables import result_tables
from hhtcore.pipeline.tasks.measuring import Measure
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.parquet import write_shard


def run(task: Measure) -> None:
    bands = {name: (low, high) for name, low, high in task.bands}
    with hdf5.open_file(task.decomposition) as file, hdf5.open_file(task.epochs) as epochs:
        info = hdf5.read_info(file)

        def measured(block: hdf5.Block) -> Measures:
            sources = {name: data[block] for name, data in epochs.get("sources", {}).items()}
            x = epochs["data"][block]
            signals = Signals(x, info["sfreq"], info["times"][0], sources, info.get("stretches"))
            result = hdf5.read_block(file, block)
            if isinstance(result, Decomposition):
                return measure_modes(result, signals, bands, task.estimators)
            if isinstance(result, Book):
                return measure_atoms(result, signals, bands)
            return measure_spectrum(result, signals, bands, info.get("estimator", ""))

        blocks = signal_blocks(epochs["data"].shape, BLOCK_SAMPLES // 8)
        tables = result_tables(((block, measured(block)) for block in blocks), info)
    write_shard(task.output, tables)
