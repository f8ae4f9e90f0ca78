jobs = study.jobs_of("download")


rule download:
    """Download one recording into the cache. Compute nodes may have no network."""
    input:
        jobs.no_inputs,
    output:
        "<study>/work/downloaded/{dataset}/{recording}.json",
    log:
        "<study>/logs/download/{dataset}/{recording}.log",
    localrule: True
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("simulate")


rule simulate:
    """Write one simulated recording into the cache, as EDF+ or BrainVision."""
    input:
        jobs.no_inputs,
    output:
        "<study>/work/simulated/{dataset}/{recording}.json",
    log:
        "<study>/logs/simulate/{dataset}/{recording}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("preprocess")


rule preprocess:
    """Read, filter and epoch one recording."""
    input:
        recording=jobs.inputs_from("download", "simulate"),  # or the user's own files
        kernels=jobs.inputs_from("compile"),  # to remove blinks by modes
    output:
        "<study>/epochs/{dataset}/{recording}.h5",
    log:
        "<study>/logs/preprocess/{dataset}/{recording}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
