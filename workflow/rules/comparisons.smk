jobs = study.jobs_of("time_course")
files = RuleFiles("time_course")


rule time_course:
    """Average one variant's time courses and maps over each subject's trials."""
    input:
        measures=jobs.inputs_from("measure", "decompose_and_measure"),
    output:
        **files.outputs("courses"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("spectrum")
files = RuleFiles("spectrum")


rule spectrum:
    """Compute one subject's Fourier spectrum in each condition, and fit its 1/f background."""
    input:
        epochs=jobs.inputs_from("preprocess"),
    output:
        **files.outputs("spectrum"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("calibrate")
files = RuleFiles("calibrate")


rule calibrate:
    """Raise each band in a sample of epochs, and record what one variant then reports."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        kernels=jobs.inputs_from("compile"),
    output:
        **files.outputs("calibration"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("compare")
files = RuleFiles("compare")


rule compare:
    """Test one variant's contrasts. The variant `none` is the Fourier spectrum."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        measures=jobs.inputs_from("measure", "decompose_and_measure"),
        courses=jobs.inputs_from("time_course"),
        spectrum=jobs.inputs_from("spectrum", "compare"),
        calibration=jobs.inputs_from("calibrate"),
    output:
        **files.outputs("comparisons"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("aggregate_comparisons")
files = RuleFiles("aggregate_comparisons")


rule aggregate_comparisons:
    """Join the contrasts, time courses and classifications into tables."""
    input:
        comparisons=jobs.inputs_from("compare", "compare_erps", "calibrate"),
        rebuilt=jobs.inputs_from("plant_waves", "compare_rebuilt"),
        classified=jobs.inputs_from("classify"),
    output:
        **files.outputs("tables"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
