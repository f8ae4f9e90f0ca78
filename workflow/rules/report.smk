jobs = study.jobs_of("draw")
files = RuleFiles("draw")


rule draw:
    """Draw a few figures of one dataset. Only those that have changed are rendered again."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe"
        ),
    output:
        **files.outputs("listing"),
    log:
        files.log,
    wildcard_constraints:
        batch="[a-z_]+",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("figures")
files = RuleFiles("figures")


rule figures:
    """Gather the report's figures as PNG and SVG."""
    input:
        drawn=jobs.inputs_from("draw"),
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims"
        ),
        examples=jobs.inputs_from(
            "preprocess", "decompose", "decompose_and_measure", "clean", "time_course"
        ),
    output:
        figures=report(
            files.output("figures"),
            patterns=["{figure}.png"],
            caption="../report/figures.rst",
            category="Figures",
        ),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("report")
files = RuleFiles("report")


rule report:
    """Write the report as one HTML file."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims"
        ),
        figures=jobs.inputs_from("figures"),
        examples=jobs.inputs_from("preprocess", "decompose", "decompose_and_measure"),
    output:
        report=report(files.output("report"), caption="../report/report.rst", category="Report"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
