jobs = study.jobs_of("aggregate")


rule aggregate:
    """Join the measures into tables."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        measures=jobs.inputs_from("measure", "decompose_and_measure", "clean"),
        warnings=jobs.inputs_from("decompose_averages"),
    output:
        "<study>/tables/imf_counts.parquet",
        "<study>/tables/modes.parquet",
        "<study>/tables/bands.parquet",
        "<study>/tables/atoms.parquet",
        "<study>/tables/spectra.parquet",
        "<study>/tables/quality.parquet",
        "<study>/tables/recovery.parquet",
        "<study>/tables/phase_locking.parquet",
        "<study>/tables/cleaning.parquet",
        "<study>/tables/recordings.parquet",
        "<study>/tables/channels.parquet",
        "<study>/tables/drop_log.parquet",
        "<study>/tables/warnings.parquet",
        "<study>/tables/variants.parquet",
    log:
        "<study>/logs/aggregate.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("aggregate_detection")


rule aggregate_detection:
    """Join the scores, and rank the detectors."""
    input:
        scores=jobs.inputs_from("evaluate", "measure_erp"),
    output:
        "<study>/tables/detection.parquet",
        "<study>/tables/detection_subjects.parquet",
        "<study>/tables/scores.parquet",
        "<study>/tables/roc.parquet",
        "<study>/tables/repetitions.parquet",
        "<study>/tables/fusion_weights.parquet",
        "<study>/tables/erp.parquet",
        "<study>/tables/grand_averages.parquet",
    log:
        "<study>/logs/aggregate_detection.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("describe")


rule describe:
    """Save the resolved config, versions, input checksums and what was left out."""
    input:
        epochs=jobs.inputs_from("preprocess"),
        measures=jobs.inputs_from("measure", "decompose_and_measure", "clean"),
        scores=jobs.inputs_from("evaluate", "measure_erp"),
        comparisons=jobs.inputs_from("compare", "calibrate"),
    output:
        "<study>/config.yaml",
        "<study>/provenance.json",
        "<study>/tables/skipped.parquet",
    log:
        "<study>/logs/describe.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)


jobs = study.jobs_of("claims")


rule claims:
    """Test the source papers' claims."""
    input:
        tables=jobs.inputs_from(
            "aggregate", "aggregate_detection", "aggregate_comparisons", "describe"
        ),
        signals=jobs.inputs_from("preprocess", "decompose", "clean"),
    output:
        "<study>/tables/claims.parquet",
        directory("<study>/work/claims"),
    log:
        "<study>/logs/claims.log",
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime,
    run:
        study.run(output, threads)
