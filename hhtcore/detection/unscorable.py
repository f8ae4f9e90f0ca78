"""Why a design can score nobody. `hht check` and the run give the same reason."""

NO_SUBJECT_WITH_BOTH_CLASSES = (
    "no detector can score anybody, because no subject has both targets and non-targets. A "
    "detector tells apart the trials of one subject. To tell groups of subjects apart, replace "
    "`design` with `classify`, as in classify: {diagnosis: {by: group}}."
)
