# For a study without a truth: advice, or without candidates a calibration.

# Snakemake deletes outputs: before a job, after a failure, and on request. Users type results
# into suggestions.csv, so it is an output only while it does not exist.
for rule_name, exists in (("suggest", True), ("first_suggest", False)):
    served = [
        name
        for name in plan.shelf.every
        if Path(plan.suggestions(name)).exists() == exists
    ]

    rule:
        name:
            rule_name
        input:
            study_inputs,
            program_runs,
        output:
            [] if exists else plan.suggestions("{study}"),
            duplicate=SUGGESTED,
        log:
            f"{LOGS}/{{study}}/suggest.log",
        benchmark:
            f"{BENCHMARKS}/{{study}}/suggest.tsv"
        wildcard_constraints:
            study=one_of(served),
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            mem_mb=heavy_memory,
            runtime=minutes(30),
            gpu=plan.gpu,
        params:
            job=plan.job("suggest:suggest", list(CRITERIA)),
            source=own_source,
            n=settings.suggestions,
            folder=lambda w: str(Path(plan.suggestions(w.study)).parent),
        script:
            SCRIPT


rule calibrate:
    input:
        study_inputs,
        program_runs,
    output:
        page=f"{RESULTS}/{{study}}/calibration/report.html",
        verdict=VERDICT,
    log:
        f"{LOGS}/{{study}}/calibrate.log",
    benchmark:
        f"{BENCHMARKS}/{{study}}/calibrate.tsv"
    conda:
        ENVIRONMENT
    threads: settings.threads
    resources:
        mem_mb=heavy_memory,
        runtime=minutes(30),
        gpu=plan.gpu,
    params:
        job=plan.job("calibrate:calibrate", []),
        source=own_source,
    script:
        SCRIPT
