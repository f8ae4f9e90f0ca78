"""The cautions on a channel's tests reach the tests of its regions."""

import pytest
import yaml

from hhtcore.cli.main import main
from hhtcore.core.errors import InputError
from tests.pipeline.test_regions import region_study, simulated, trials_of, write
from tests.pipeline.trials import comparisons_from

CHANNELS = ("O1", "O2", "T7", "Cz", "Fz")


def write_subject(folder, name, seed, gain=1, channels=CHANNELS):
    trials = gain * trials_of(seed)[:, [0, 1, 2, 2, 2]]
    write(folder, name, trials[:, [CHANNELS.index(name) for name in channels]], channels)


def test_a_region_names_lacking_far_and_interpolated_recordings(tmp_path):
    """The patients' O2 is interpolated, s0 is far too large, and a second run of s5 lacks T7."""
    for number in range(6):
        write_subject(tmp_path, f"s{number}_1", number, gain=100 if number == 0 else 1)
    write_subject(tmp_path, "s5_2", 9, channels=("O1", "O2", "Cz"))
    groups = "".join(f"s{number},{'pc'[number // 3]}\n" for number in range(6))
    (tmp_path / "people.csv").write_text(f"subject,group\n{groups}")
    config = region_study(
        participants={"file": "people.csv"},
        contrasts={"groups": {"by": "group", "groups": ["p", "c"]}},
        bads={f"s{number}": ["O2"] for number in range(3)},
        interpolate_bads=True,
    )
    tests = comparisons_from(tmp_path, config)["contrasts"]
    notes = tests.query("measure == 'power' and band == 'alpha'").set_index("channel")["note"]

    def having(text):
        return set(notes.index[notes.str.contains(text, regex=False)])

    assert having("far from the other recordings") == {*CHANNELS, "occipital", "T3 area"}
    assert having("The channel O2 is interpolated in 3 of 7") == {"O2", "occipital"}
    assert having("(no T3). Take such a channel out of the region") == {"T3 area"}


def test_a_run_names_the_unknown_channel_of_a_tested_region(tmp_path):
    write_subject(tmp_path, "s0_1", 0)
    with pytest.raises(InputError, match=r"regions\.occipital: unknown channel 'O3'"):
        comparisons_from(tmp_path, region_study(regions={"occipital": ["O1", "O3"]}))


def test_a_contrast_may_name_a_region_in_any_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_subject(tmp_path, "s0_1", 0)
    config = region_study(channels=list(CHANNELS)) | {"cache": "cache"}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert main(["check", "config.yaml"]) == 0
    with pytest.raises(InputError, match="Did you mean 'middle'"):
        simulated(channels=["Cz"], regions={"middle": ["Cz"]}, time_course={"channels": ["midle"]})
