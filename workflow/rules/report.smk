# Tables, figures and the page that shows them.

TABLE_FILES = {name: f"{RESULTS}/tables/{name}.csv" for name in TABLES}


rule tables:
    input:
        seed_metrics=scored_tables("metrics"),
        seed_forecasts=scored_tables("forecasts"),
        seed_diagnostics=seed_tables("diagnostics"),
        seed_timings=lambda _: list(timing_files()),
    output:
        **TABLE_FILES,
    log:
        f"{LOGS}/tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=light_memory,
        runtime=minutes(10),
    params:
        job=plan.job("tables:tabulate"),
        outline=outline,
        timed_studies=lambda _: list(timing_files().values()),
    script:
        SCRIPT


rule figures:
    input:
        **TABLE_FILES,
        seed_picks=seed_tables("picks"),
        campaigns=shown_campaigns,
        densities=lambda _: list(density_files()),
    output:
        # A folder, so that a run on a subset leaves no figure of an earlier run behind.
        figures=directory(f"{RESULTS}/figures"),
    log:
        f"{LOGS}/figures.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=light_memory,
        runtime=minutes(10),
    params:
        job=plan.job("figures:draw"),
        outline=outline,
        density_studies=lambda _: list(density_files().values()),
    script:
        SCRIPT


rule report:
    input:
        **TABLE_FILES,
        figures=rules.figures.output.figures,
        suggestions=lambda _: expand(SUGGESTED, study=advised()),
        verdicts=lambda _: expand(VERDICT, study=calibrated()),
    output:
        page=REPORT,
    log:
        f"{LOGS}/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=light_memory,
        runtime=minutes(10),
    params:
        job=plan.job("report:publish"),
        outline=outline,
    script:
        SCRIPT
