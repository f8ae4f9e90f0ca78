jobs = study.jobs_of("compile")


rule compile:
    """Compile a method's kernels once, before the fan-out."""
    input:
        jobs.no_inputs,
    output:
        "<study>/work/compiled/{kernels}.json",
    log:
        "<study>/logs/compile/{kernels}.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose")


rule decompose:
    """Run one variant on one recording."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        kernels=jobs.inputs_from("compile"),
    output:
        "<study>/decompositions/{dataset}/{recording}/{variant}.h5",
    log:
        "<study>/logs/decompose/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("measure")


rule measure:
    """Turn one result into its rows of the tables."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        decomposition=jobs.inputs_from("decompose"),
    output:
        "<study>/work/measures/{dataset}/{recording}/{variant}.zip",
    log:
        "<study>/logs/measure/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("decompose_and_measure")


rule decompose_and_measure:
    """Both at once, if decompositions are discarded. It keeps an example and any features."""
    input:
        epochs=jobs.inputs_from("preprocess", "average"),
        kernels=jobs.inputs_from("compile"),
    output:
        "<study>/work/unstored/{dataset}/{recording}/{variant}.zip",
        "<study>/examples/{dataset}/{recording}/{variant}.h5",
    log:
        "<study>/logs/decompose_and_measure/{dataset}/{recording}/{variant}.log",
    group:
        jobs.group
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
