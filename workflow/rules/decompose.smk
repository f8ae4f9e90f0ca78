jobs = study.jobs_of("compile")
files = RuleFiles("compile")


rule compile:
    """Compile a method's kernels once, before the many jobs that use them."""
    input:
        jobs.no_inputs,
    output:
        **files.outputs("kernels"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose")
files = RuleFiles("decompose")


rule decompose:
    """Run one variant on one recording."""
    input:
        epochs=jobs.inputs_from("preprocess"),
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


jobs = study.jobs_of("measure")
files = RuleFiles("measure")


rule measure:
    """Turn one result into its rows of the tables."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        decomposition=jobs.inputs_from("decompose"),
    output:
        **files.outputs("measures"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose_and_measure")
files = RuleFiles("decompose_and_measure")


rule decompose_and_measure:
    """Decompose and measure in one job, if decompositions are discarded."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
        kernels=jobs.inputs_from("compile"),
    output:
        **files.outputs("measures", "example"),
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
