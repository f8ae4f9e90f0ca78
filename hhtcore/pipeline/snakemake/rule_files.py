"""A rule's outputs and log, in the form that the directives of a rule file take."""

from snakemake.io import directory

from hhtcore.pipeline.rules import RULES, TABLE_RULES, label_pattern, outputs_of
from hhtcore.storage import paths

_STUDY = "<study>"
"""The Snakefile's path variable for the study's folder."""


class RuleFiles:
    def __init__(self, rule: str) -> None:
        self._rule = rule
        self.log = f"{_STUDY}/{paths.log(label_pattern(rule))}"

    def output(self, name: str) -> str:
        path = outputs_of(self._rule)[name]
        in_study = f"{_STUDY}/{path}"
        return directory(in_study) if path in paths.FOLDERS else in_study

    def outputs(self, *names: str) -> dict[str, str]:
        """Return all outputs by name, in the plan's order.

        A rule file lists the `names`, in any order, so that its reader sees what the rule writes.
        The name "tables" stands for all tables that the rule writes, each under its own name.
        """
        expected = set(RULES[self._rule].files)
        if self._rule in TABLE_RULES:
            expected.add("tables")
        if set(names) != expected:
            raise ValueError(
                f"The rule {self._rule} writes {sorted(expected)}, but its rule file lists "
                f"{sorted(names)}."
            )
        return {name: self.output(name) for name in outputs_of(self._rule)}
