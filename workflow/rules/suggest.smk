# A study without a truth gets suggestions, or a calibration if it has no candidates.

# Snakemake deletes outputs: before a job, after a failure, and on request. Users type results
# into suggestions.csv, so it is an output only while it does not exist.
for rule_name, exists in (("suggest", True), ("first_suggest", False)):

    rule:
        name:
            rule_name
        input:
            *STUDY,
            files.program_runs,
        output:
            [] if exists else files.suggestions("{study}"),
            duplicate=SUGGESTED,
        log:
            f"{LOGS}/{{study}}/suggest.log",
        wildcard_constraints:
            study=one_of(files.studies_whose_suggestions(exist=exists)),
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("suggest:suggest", CRITERIA),
            source=given.own_recipe,
            n=settings.suggestions,
            folder=lambda w: str(Path(files.suggestions(w.study)).parent),
        run:
            jobs.run(input, output, params, log, resources)


rule calibrate:
    input:
        *STUDY,
        files.program_runs,
    output:
        page=f"{RESULTS}/{{study}}/calibration/report.html",
        verdict=VERDICT,
    log:
        f"{LOGS}/{{study}}/calibrate.log",
    threads: settings.threads
    resources:
        **needs.heavy(minutes=30),
    params:
        job=given.job("calibrate:calibrate", []),
        source=given.own_recipe,
    run:
        jobs.run(input, output, params, log, resources)
