"""A mock of OpenNeuro: real sidecar files, with simulated signals."""

import hashlib
import shutil

import numpy as np
import pandas as pd
import pybv

SFREQ = 500
SCALP = ["Fp1", "Fz", "F3", "C3", "Pz", "P3", "P4", "Oz"]


def build(shared, mirror, dataset="ds006018", names=(*SCALP, "HEOG_L"), sfreq=SFREQ):
    """Copy the dataset to ``mirror/openneuro``, and simulate a signal for each table of events.

    Pz has a wave of 15 µV after each event whose two digits are the same.
    """
    root = mirror / "openneuro" / dataset
    shutil.copytree(shared / "data/openneuro" / dataset, root, copy_function=shutil.copyfile)
    for folder in [root, *(path for path in root.rglob("*") if path.is_dir())]:
        folder.chmod(0o755)
    for seed, table in enumerate(sorted(root.rglob("*_events.tsv"))):
        events = pd.read_csv(table, sep="\t", dtype={"value": str})
        n_times = round((events["onset"].max() + 2) * sfreq)
        data = 5 * np.random.default_rng(seed).standard_normal((len(names), n_times))
        for onset in events["onset"][events["value"].str.fullmatch(r"S (11|22|33|44|55)")]:
            start = round((onset + 0.25) * sfreq)
            data[names.index("Pz"), start : start + sfreq // 4] += 15 * np.hanning(sfreq // 4)
        stem = table.name.replace("_events.tsv", "_eeg")
        pybv.write_brainvision(
            data=1e-6 * data,
            sfreq=sfreq,
            ch_names=list(names),
            fname_base=stem,
            folder_out=table.parent,
        )
    return root


def files_of(root):
    return {str(path.relative_to(root)): path for path in sorted(root.rglob("*")) if path.is_file()}


def write_manifest(root):
    """Write a manifest that lists only the signal files, as the shared manifests do."""
    lines = ["path\tsize\talgorithm\tdigest"]
    for name, path in files_of(root).items():
        if path.suffix in (".eeg", ".vhdr", ".vmrk"):
            digest = hashlib.md5(path.read_bytes()).hexdigest()
            lines.append(f"{name}\t{path.stat().st_size}\tmd5\t{digest}")
    root.with_name(f"{root.name}.manifest.tsv").write_text("\n".join(lines) + "\n")


def answer_for(root, version, with_keys=True):
    """Mock the GraphQL server. With `with_keys`, the id of a large file is its git-annex key."""

    def answer(query, host):
        if f'datasetId:"{root.name}",tag:"{version}"' not in query:
            return {"data": {"snapshot": None}, "errors": [{"message": "Not found"}]}
        files = []
        for name, path in files_of(root).items():
            size, digest = path.stat().st_size, hashlib.sha256(path.read_bytes()).hexdigest()
            is_annexed = with_keys and path.suffix in (".eeg", ".vhdr", ".vmrk")
            key = f"SHA256E-s{size}--{digest}{path.suffix}" if is_annexed else digest[:40]
            url = f"http://{host}/openneuro/{root.name}/{name}?versionId=v1"
            files.append({"filename": name, "size": size, "id": key, "urls": [url]})
        return {"data": {"snapshot": {"files": files}}}

    return answer
