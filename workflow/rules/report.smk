jobs = study.jobs_of("figures")


rule figures:
    """Draw the comparisons as PNG and SVG."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims"
        ),
        examples=jobs.inputs_from(
            "preprocess", "decompose", "decompose_and_measure", "clean", "time_course"
        ),
    output:
        report(
            directory("<study>/figures"),
            patterns=["{figure}.png"],
            caption="../report/figures.rst",
            category="Figures",
        ),
    log:
        "<study>/logs/figures.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("report")


rule report:
    """Write the report as one HTML file."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims"
        ),
        figures=jobs.inputs_from("figures"),
        examples=jobs.inputs_from("preprocess", "decompose", "decompose_and_measure"),
    output:
        report("<study>/report.html", caption="../report/report.rst", category="Report"),
    log:
        "<study>/logs/report.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
