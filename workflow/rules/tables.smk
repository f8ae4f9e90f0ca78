jobs = study.jobs_of("aggregate")
files = RuleFiles("aggregate")


rule aggregate:
    """Join the measures into tables."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        measures=jobs.inputs_from("measure", "decompose_and_measure", "clean"),
        warnings=jobs.inputs_from("decompose_averages"),
    output:
        **files.outputs("tables"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("aggregate_detection")
files = RuleFiles("aggregate_detection")


rule aggregate_detection:
    """Join the scores, and rank the detectors."""
    input:
        scores=jobs.inputs_from("evaluate", "measure_erp"),
    output:
        **files.outputs("tables"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("describe")
files = RuleFiles("describe")


rule describe:
    """Save the resolved config, versions, input checksums and what was left out."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        measures=jobs.inputs_from("measure", "decompose_and_measure", "clean"),
        scores=jobs.inputs_from("evaluate", "measure_erp"),
        comparisons=jobs.inputs_from("compare", "compare_erps", "calibrate"),
        erps=jobs.inputs_from("average_trials", "plant_waves", "compare_rebuilt"),
        classified=jobs.inputs_from("classify"),
    output:
        **files.outputs("tables", "config", "provenance"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("claims")
files = RuleFiles("claims")


rule claims:
    """Test the source papers' claims."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe"
        ),
        signals=jobs.inputs_from("preprocess", "decompose", "clean"),
    output:
        **files.outputs("tables", "figures"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
