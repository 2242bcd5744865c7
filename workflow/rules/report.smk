# Tables, figures and the page that shows them.

TABLE_FILES = {name: f"{RESULTS}/tables/{name}.csv" for name in TABLES}


rule tables:
    input:
        seed_metrics=lambda _: targets.scored_tables("metrics"),
        seed_forecasts=lambda _: targets.scored_tables("forecasts"),
        seed_diagnostics=lambda _: targets.seed_tables("diagnostics"),
        seed_timings=lambda _: list(targets.timings()),
    output:
        **TABLE_FILES,
    log:
        f"{LOGS}/tables.log",
    resources:
        **needs.light(minutes=10),
    params:
        job=given.job("tables:tabulate"),
        run_summary=lambda _: targets.summary(),
        timed_studies=lambda _: list(targets.timings().values()),
    run:
        jobs.run(input, output, params, log, resources)


rule figures:
    input:
        **TABLE_FILES,
        seed_picks=lambda _: targets.seed_tables("picks"),
        campaigns=lambda _: targets.drawn_campaigns(),
        densities=lambda _: list(targets.densities()),
    output:
        # A folder, so that a run on a subset leaves no figure of an earlier run behind.
        figures=directory(f"{RESULTS}/figures"),
    log:
        f"{LOGS}/figures.log",
    resources:
        **needs.light(minutes=10),
    params:
        job=given.job("figures:draw"),
        run_summary=lambda _: targets.summary(),
        density_studies=lambda _: list(targets.densities().values()),
    run:
        jobs.run(input, output, params, log, resources)


rule report:
    input:
        **TABLE_FILES,
        figures=rules.figures.output.figures,
        suggestions=lambda _: expand(SUGGESTED, study=targets.advised()),
        verdicts=lambda _: expand(VERDICT, study=targets.calibrated()),
    output:
        page=handlers.report,
    log:
        f"{LOGS}/report.log",
    resources:
        **needs.light(minutes=10),
    params:
        job=given.job("report:publish"),
        run_summary=lambda _: targets.summary(),
    run:
        jobs.run(input, output, params, log, resources)
