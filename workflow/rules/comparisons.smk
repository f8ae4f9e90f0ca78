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


jobs = study.jobs_of("spectrum")


rule spectrum:
    """Take one subject's own spectrum in each condition, and fit its 1/f background."""
    input:
        epochs=jobs.inputs_from("preprocess"),
    output:
        "<study>/work/spectra/{dataset}/{subject}.zip",
    log:
        "<study>/logs/spectrum/{dataset}/{subject}.log",
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("calibrate")


rule calibrate:
    """Raise each band in a sample of epochs, and record what one variant then reports."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        kernels=jobs.inputs_from("compile"),
    output:
        "<study>/work/calibrated/{dataset}/{variant}.zip",
    log:
        "<study>/logs/calibrate/{dataset}/{variant}.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("compare")


rule compare:
    """Test one variant's contrasts. The variant `none` is the signal's own spectrum."""
    input:
        measures=jobs.inputs_from("measure", "decompose_and_measure"),
        courses=jobs.inputs_from("time_course"),
        spectrum=jobs.inputs_from("spectrum", "compare"),
        calibration=jobs.inputs_from("calibrate"),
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
        comparisons=jobs.inputs_from("compare", "calibrate"),
    output:
        "<study>/tables/subject_means.parquet",
        "<study>/tables/contrasts.parquet",
        "<study>/tables/condition_spectra.parquet",
        "<study>/tables/time_courses.parquet",
        "<study>/tables/clusters.parquet",
        "<study>/tables/spectrum_means.parquet",
        "<study>/tables/spectrum_courses.parquet",
        "<study>/tables/spectrum_clusters.parquet",
        "<study>/tables/calibration.parquet",
        "<study>/tables/mode_calibration.parquet",
        "<study>/tables/aperiodic_fits.parquet",
    log:
        "<study>/logs/aggregate_comparisons.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
