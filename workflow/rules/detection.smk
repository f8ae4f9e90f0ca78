jobs = study.jobs_of("average")


rule average:
    """Average one recording's trials, event by event."""
    input:
        epochs=jobs.inputs_from("preprocess"),
    output:
        "<study>/averages/epochs/{dataset}/{recording}.h5",
    log:
        "<study>/logs/average/{dataset}/{recording}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose_averages")


rule decompose_averages:
    """Run one variant on one recording's averages."""
    input:
        averages=jobs.inputs_from("average"),
        kernels=jobs.inputs_from("compile"),
    output:
        "<study>/averages/results/{dataset}/{recording}/{variant}.h5",
    log:
        "<study>/logs/decompose_averages/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("evaluate")


rule evaluate:
    """Cross-validate one detector on one variant of one dataset."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
        decompositions=jobs.inputs_from("decompose", "decompose_averages", "decompose_and_measure"),
        features=jobs.inputs_from("evaluate"),  # all that the variant `best` reads
    output:
        "<study>/work/scores/{dataset}/{detector}/{variant}.zip",
    log:
        "<study>/logs/evaluate/{dataset}/{detector}/{variant}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("measure_erp")


rule measure_erp:
    """Measure the evoked wave in one dataset's averages."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
    output:
        "<study>/work/erp/{dataset}.zip",
    log:
        "<study>/logs/measure_erp/{dataset}.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
