jobs = study.jobs_of("download")
files = RuleFiles("download")


rule download:
    """Download one recording into the cache. Compute nodes may have no network."""
    input:
        jobs.no_inputs,
    output:
        **files.outputs("file_list"),
    log:
        files.log,
    localrule: True
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("simulate")
files = RuleFiles("simulate")


rule simulate:
    """Write one simulated recording into the cache, as EDF+ or BrainVision."""
    input:
        jobs.no_inputs,
    output:
        **files.outputs("file_list"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("preprocess")
files = RuleFiles("preprocess")


rule preprocess:
    """Read, filter and epoch one recording."""
    input:
        recording=jobs.inputs_from("download", "simulate"),  # or the user's own files
        kernels=jobs.inputs_from("compile"),  # to remove blinks by modes
    output:
        **files.outputs("epochs"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
