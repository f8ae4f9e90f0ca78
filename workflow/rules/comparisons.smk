jobs = study.jobs_of("time_course")


rule time_course:
    """Average one variant's time courses and maps over each subject's trials."""
    input:
        measures=jobs.inputs_from("measure", "decompose_and_measure"),
    output:
        "<study>/time_frequency/{dataset}/{variant}.h5",
    log:
        "<study>/logs/time_course/{dataset}/{variant}.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("compare")


rule compare:
    """Test one variant's contrasts."""
    input:
        measures=jobs.inputs_from("measure", "decompose_and_measure"),
        courses=jobs.inputs_from("time_course"),
    output:
        "<study>/work/compared/{dataset}/{variant}.zip",
    log:
        "<study>/logs/compare/{dataset}/{variant}.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("aggregate_comparisons")


rule aggregate_comparisons:
    """Join the contrasts and time courses into tables."""
    input:
        comparisons=jobs.inputs_from("compare"),
    output:
        "<study>/tables/subject_means.parquet",
        "<study>/tables/contrasts.parquet",
        "<study>/tables/condition_spectra.parquet",
        "<study>/tables/time_courses.parquet",
        "<study>/tables/clusters.parquet",
    log:
        "<study>/logs/aggregate_comparisons.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
