jobs = study.jobs_of("average")
files = RuleFiles("average")


rule average:
    """Average one recording's trials, event by event."""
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


jobs = study.jobs_of("decompose_averages")
files = RuleFiles("decompose_averages")


rule decompose_averages:
    """Run one variant on one recording's averages."""
    input:
        averages=jobs.inputs_from("average"),
        kernels=jobs.inputs_from("compile"),
    output:
        **files.outputs("decomposition"),
    log:
        files.log,
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("evaluate")
files = RuleFiles("evaluate")


rule evaluate:
    """Cross-validate one detector on one variant of one dataset."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
        decompositions=jobs.inputs_from("decompose", "decompose_averages", "decompose_and_measure"),
        features=jobs.inputs_from("evaluate"),  # the variant `best` reads only these
    output:
        **files.outputs("scores"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("measure_erp")
files = RuleFiles("measure_erp")


rule measure_erp:
    """Measure the evoked wave in one dataset's averages."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
    output:
        **files.outputs("erp"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
