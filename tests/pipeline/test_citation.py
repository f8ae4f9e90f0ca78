"""A dataset's key `citation`."""

import pytest

from hhtcore.config.resolved import source_credits
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study


def study_with(folder, **keys):
    dataset = {"source": "simulated", "subjects": "1-2", **keys}
    config = {"datasets": {"a": dataset}, "methods": ["emd"], "cache": str(folder)}
    return study_from(config, (folder,))


def test_the_citation_is_credited_on_one_line(tmp_path):
    study = study_with(tmp_path, citation="Doe & Roe (2001).\n  Sleep 1:2.\n")
    assert source_credits(study)["a"]["citations"] == ("Doe & Roe (2001). Sleep 1:2",)


def test_only_the_description_depends_on_the_citation(tmp_path):
    before = plan_study(study_with(tmp_path)).jobs
    after = plan_study(study_with(tmp_path, citation="Doe (2001)")).jobs
    changed = [job.rule for name, job in after.items() if job.recipe != before[name].recipe]
    assert changed == ["describe"]


def test_a_source_with_a_known_citation_takes_no_other(tmp_path):
    with pytest.raises(InputError, match=r"'citation' is for source .* not 'eegmmidb'"):
        study_with(tmp_path, source="eegmmidb", citation="Doe (2001)")
