jobs = study.jobs_of("extract_features")
files = RuleFiles("extract_features")


rule extract_features:
    """Compute what the classifiers read, for a batch of recordings: from a variant, or the control."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        decompositions=jobs.inputs_from("decompose"),
    output:
        **files.outputs("features"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("label_classes")
files = RuleFiles("label_classes")


rule label_classes:
    """Give each epoch of one problem its class, and look for other differences between the classes."""
    input:
        epochs=jobs.inputs_from("preprocess"),
    output:
        **files.outputs("labels"),
    log:
        files.log,
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("classify")
files = RuleFiles("classify")


rule classify:
    """Cross-validate one classifier on one problem and variant, and compare it with the control."""
    input:
        labels=jobs.inputs_from("label_classes"),
        features=jobs.inputs_from("extract_features", "decompose_and_measure"),
    output:
        **files.outputs("scores"),
    log:
        files.log,
    group:
        jobs.group
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
