jobs = study.jobs_of("preprocess_continuous")
files = RuleFiles("preprocess_continuous")


rule preprocess_continuous:
    """Read and filter one recording, without cutting it into epochs."""
    input:
        recording=jobs.inputs_from("download", "simulate"),  # or the user's own files
        kernels=jobs.inputs_from("compile"),  # to remove blinks by modes
    output:
        **files.outputs("continuous"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose_continuous")
files = RuleFiles("decompose_continuous")


rule decompose_continuous:
    """Sift one whole recording."""
    input:
        continuous=jobs.inputs_from("preprocess_continuous"),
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


jobs = study.jobs_of("clean")
files = RuleFiles("clean")


rule clean:
    """Rebuild one recording from chosen IMFs."""
    input:
        continuous=jobs.inputs_from("preprocess_continuous"),
        decomposition=jobs.inputs_from("decompose_continuous"),
        kernels=jobs.inputs_from("compile"),  # if decompositions are discarded, this job sifts
    output:
        **files.outputs("cleaned"),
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
