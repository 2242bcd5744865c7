# Third-party data and simulator runs.


checkpoint download:
    output:
        outcome=handlers.download,
    log:
        f"{LOGS}/{{study}}/download.log",
    params:
        job=given.job("data:download"),
        data=lambda w: grid.selection.data_keys(w.study),
        folder=lambda w: DOWNLOADS,
    run:
        jobs.run(input, output, params, log, resources)


rule data:
    input:
        found=lambda w: grid.selection.data_file(grid.studies[w.study]) or [],
    output:
        kept=f"{RESULTS}/{{study}}/data/{{file}}",
    log:
        f"{LOGS}/{{study}}/data/{{file}}.log",
    params:
        job=given.job("data:take"),
        data=lambda w: grid.studies[w.study].spec.data.model_dump(),
        folder=lambda w: f"{RESULTS}/{w.study}/data",
    run:
        jobs.run(input, output, params, log, resources)


rule program_run:
    """The run is kept beside the study file. Its record, and no change here, says if it is due."""
    output:
        marker=f"{RESULTS}/{{study}}/runs/{{run}}.done",
    log:
        f"{LOGS}/{{study}}/runs/{{run}}.log",
    wildcard_constraints:
        run=r"[\w-]+",
    resources:
        **needs.program_run(),
    params:
        job=given.job("program_run:run") | {"code": None},
        file=lambda w: str(grid.studies[w.study].file),
    run:
        jobs.run(input, output, params, log, resources)


if not settings.fuse:

    rule simulate:
        input:
            *STUDY,
            files.program_runs,
        output:
            simulations=FOLDER.simulations,
        log:
            f"{LOGS}/{SEED}/simulate.log",
        resources:
            **needs.light(minutes=30),
        params:
            job=given.job("simulate:simulate"),
            source=given.simulator_recipe,
        run:
            jobs.run(input, output, params, log, resources)
