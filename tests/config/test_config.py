"""Validation, grids, variant names and limits."""

import numpy as np
import pytest

from hhtcore import InputError
from hhtcore.config.study import load_study, study_from
from hhtcore.pipeline.planning.study_jobs import plan_study

MANY = list(range(1, 9999))
BASE = {"datasets": {"d": {"source": "eegmmidb", "subjects": 1, "runs": 1}}}


def names(methods, bases=()):
    return [v.name for v in study_from(BASE | {"methods": methods}, bases).datasets[0].variants]


def test_a_list_is_an_axis_and_blocks_are_a_union():
    blocks = [{"stop": ["sd", "cauchy"], "max_imfs": [3, 10]}, {"stop": "sd", "max_imfs": 3.0}, {}]
    assert names({"emd": blocks}) == [
        "emd_stop-cauchy_max_imfs-3",
        "emd_stop-cauchy_max_imfs-10",
        "emd_stop-rilling",
        "emd_stop-sd_max_imfs-3",
        "emd_stop-sd_max_imfs-10",
    ]


@pytest.mark.parametrize(
    "methods",
    [
        "emd",
        ["EMD"],
        {"emd": None},
        {"emd": {"Stop": "RILLING", "min_extrema": "3"}},
        [{"emd": []}],
    ],
)
def test_spellings_of_one_variant(methods):
    assert names(methods) == ["emd_stop-rilling"]


def test_an_option_multiplies_only_the_rules_that_read_it():
    variants = names({"emd": {"stop": ["rilling", "fixed"], "n_sifts": [4, 10]}})
    assert variants == ["emd_stop-fixed", "emd_stop-fixed_n_sifts-4", "emd_stop-rilling"]


def test_an_array_is_named_by_its_values_wherever_they_come_from(tmp_path):
    np.save(tmp_path / "d.npy", np.eye(2))
    (tmp_path / "d.csv").write_text("1;0\r\n0;1\r\n", encoding="utf-16")
    same = names({"memd": {"directions": ["d.npy", "d.csv", [[1, 0], [0, 1]]]}}, (tmp_path,))
    assert len(same) == 1
    assert same != names({"memd": {"directions": [[1, 0], [1, 1]]}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": {}}, "unknown key 'method'. Did you mean 'methods'"),
        ({"methods": {"memdd": {}}}, "methods: unknown name 'memdd'. Did you mean 'memd'"),
        ({"methods": {"mp": {"n_atom": 3}}}, "methods.mp: unknown option 'n_atom'. Did you mean"),
        (
            {"methods": {"mp": {"n_atoms": [5, 0]}}},
            "n_atoms must be a whole number from 1 up, got 0",
        ),
        ({"methods": {"mp": {"n_atoms": []}}}, "n_atoms is an empty list"),
        ({"methods": {"mp": 20}}, "expected options"),
        ({"methods": {"emd": {"n_sifts": 3}}}, "n_sifts has no effect unless stop is fixed"),
        ({"methods": {"waveform_mp": {}}}, "waveforms is required"),
        ({"methods": {"dwt": {"wavelet": "db99"}}}, "methods.dwt: .*db99"),
        ({"methods": {"cwt": {"fmin": 9, "fmax": 3}}}, "methods.cwt: .*fmin"),
        ({"cleaning": {"emd": {}}}, "give imfs, fmin or fmax"),
        ({"cleaning": {"emd": {"fmin": 9, "fmax": 3}}}, "fmin must be below fmax"),
        ({"detectors": ["lda"]}, "no dataset has two classes"),
        ({"bands": "standart"}, "bands: .*Did you mean 'standard'"),
        ({"bands": {"alpha": [13, 8]}}, "band 'alpha' must be"),
        ({"on_error": "skipp"}, "Did you mean 'skip'"),
        ({"study": "../up"}, "study: .* names a folder"),
        ({"threads": 0}, "threads: must be .*from 1 up, got 0"),
        ({"datasets": {"d": {"source": "gtnn"}}}, "datasets.d.source: .*Did you mean 'gtn'"),
        ({"datasets": {"d": {}}}, "datasets.d.source: this key is required"),
        ({"datasets": {"d": {"source": "gtn", "filter": {"lowpas": 3}}}}, "d.filter: .*'lowpass'"),
        ({"datasets": {"d": {"source": "gtn", "channels": "Pz"}}, "methods": "memd"}, "at least 2"),
        (
            {"methods": {"emd": {"max_imfs": MANY, "max_sifts": MANY}}},
            "max_variants",
        ),
        ({"methods": {"ceemdan": {"n_trials": 10**8}}}, "limits.max_memory_mb is 64,000"),
    ],
)
def test_a_bad_config_gets_one_line(change, message):
    with pytest.raises(InputError, match=message) as error:
        plan_study(study_from(BASE | change, ()))
    assert "\n" not in str(error.value)


def test_limits_can_be_raised():
    large = {"methods": {"mp": {"n_atoms": list(range(1, 601))}}, "limits": {"max_variants": 600}}
    assert len(plan_study(study_from(BASE | large, ())).of_rule("decompose")) == 600


TEXT = "study: étude\ndatasets:\n  d: {source: eegmmidb, subjects: [001, 010], runs: 1}\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_configs_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "study.yaml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    study = load_study([path], {})
    assert study.config.study == "étude"
    assert [recording.subject for recording in study.datasets[0].recordings] == ["1", "10"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 1: byte 0xe9 is not UTF-8"),
        (TEXT.encode() + b"study: again\n", "line 4: .*'study' is given twice"),
        (b"datasets:\n\td: {}\n", "line 2: not valid YAML"),
        (b"labels: {subject}_{task}.edf\n", "line 1: not valid YAML.*needs quotes"),
        (b"", "expected keys"),
        (TEXT.encode() + b"erp: {tmin: 0,25, tmax: 1}\n", "decimal point"),
    ],
)
def test_files_that_cannot_be_read_name_the_line(tmp_path, content, message):
    (tmp_path / "study.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"study.yaml.*{message}"):
        load_study([tmp_path / "study.yaml"], {})


def test_resources_follow_the_size_of_the_job():
    def job(**dataset):
        config = {"datasets": {"d": BASE["datasets"]["d"] | dataset}}
        config["methods"] = {"memd": {"n_directions": 512}}
        return plan_study(study_from(config, ())).of_rule("decompose")[0]

    small, large = job(channels=["C3", "C4"]), job(runs=6)
    assert large.cost.seconds > 20 * small.cost.seconds
    assert large.cost.memory_mb > small.cost.memory_mb
    assert (small.threads, large.threads) == (1, 4)
