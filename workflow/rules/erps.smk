jobs = study.jobs_of("average_trials")
files = RuleFiles("average_trials")


rule average_trials:
    """Average one recording's trials in each condition: plain, filtered, or rebuilt from slow parts."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        decomposition=jobs.inputs_from("decompose"),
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


jobs = study.jobs_of("plant_waves")
files = RuleFiles("plant_waves")


rule plant_waves:
    """Add a known wave to a sample of epochs, and record how much of it one variant keeps."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        averages=jobs.inputs_from("average_trials", "decompose_and_measure"),
        kernels=jobs.inputs_from("compile"),
    output:
        **files.outputs("survival"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("compare_rebuilt")
files = RuleFiles("compare_rebuilt")


rule compare_rebuilt:
    """Measure and test the components on one variant's rebuilt trials."""
    input:
        averages=jobs.inputs_from("average_trials", "decompose_and_measure"),
        recordings=jobs.inputs_from("compare"),
        survival=jobs.inputs_from("plant_waves"),
    output:
        **files.outputs("comparisons"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
