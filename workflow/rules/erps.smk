jobs = study.jobs_of("average_trials")
files = RuleFiles("average_trials")


rule average_trials:
    """Average one recording's trials in each condition."""
    input:
        epochs=jobs.inputs_from("preprocess"),
    output:
        **files.outputs("averages"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("compare_erps")
files = RuleFiles("compare_erps")


rule compare_erps:
    """Measure each subject's ERP components, and test the contrasts on them."""
    input:
        averages=jobs.inputs_from("average_trials"),
        recordings=jobs.inputs_from("compare"),
    output:
        **files.outputs("comparisons"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
