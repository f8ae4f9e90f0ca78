jobs = study.jobs_of("preprocess_continuous")


rule preprocess_continuous:
    """Read and filter one recording, without cutting it."""
    input:
        recording=jobs.inputs_from("download", "simulate"),  # or the user's own files
        kernels=jobs.inputs_from("compile"),  # to remove blinks by modes
    output:
        "<study>/continuous/epochs/{dataset}/{recording}.h5",
    log:
        "<study>/logs/preprocess_continuous/{dataset}/{recording}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose_continuous")


rule decompose_continuous:
    """Sift one whole recording."""
    input:
        continuous=jobs.inputs_from("preprocess_continuous"),
        kernels=jobs.inputs_from("compile"),
    output:
        "<study>/continuous/results/{dataset}/{recording}/{variant}.h5",
    log:
        "<study>/logs/decompose_continuous/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("clean")


rule clean:
    """Rebuild one recording from chosen IMFs."""
    input:
        continuous=jobs.inputs_from("preprocess_continuous"),
        decomposition=jobs.inputs_from("decompose_continuous"),
        kernels=jobs.inputs_from("compile"),  # if it sifts, as no decomposition is kept
    output:
        directory("<study>/cleaned/{dataset}/{recording}/{variant}"),
    log:
        "<study>/logs/clean/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
