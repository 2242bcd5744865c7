# Third-party data and simulator runs.


checkpoint download:
    output:
        outcome=DOWNLOAD,
    log:
        f"{LOGS}/{{study}}/download.log",
    conda:
        ENVIRONMENT
    params:
        job=plan.job("data:download"),
        data=lambda w: plan.shelf.data_keys(w.study),
        folder=lambda w: DOWNLOADS,
    script:
        SCRIPT


rule data:
    input:
        found=lambda w: plan.shelf.data_file(plan.shelf.every[w.study]) or [],
    output:
        kept=f"{RESULTS}/{{study}}/data/{{file}}",
    log:
        f"{LOGS}/{{study}}/data/{{file}}.log",
    conda:
        ENVIRONMENT
    params:
        job=plan.job("data:take"),
        data=lambda w: plan.shelf.every[w.study].spec.data.model_dump(),
        folder=lambda w: f"{RESULTS}/{w.study}/data",
    script:
        SCRIPT


rule program_run:
    """The run is kept beside the study file. Its record, and no change here, says if it is due."""
    output:
        marker=f"{RESULTS}/{{study}}/runs/{{run}}.done",
    log:
        f"{LOGS}/{{study}}/runs/{{run}}.log",
    wildcard_constraints:
        run=r"[\w-]+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=light_memory,
        runtime=run_minutes,
    params:
        job=plan.job("program_run:run") | {"code": None},
        file=lambda w: str(plan.shelf.every[w.study].file),
    script:
        SCRIPT


if not settings.fuse:

    rule simulate:
        input:
            study_inputs,
            program_runs,
        output:
            simulations=FOLDER.simulations,
        log:
            f"{LOGS}/{SEED}/simulate.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=light_memory,
            runtime=minutes(30),
        params:
            job=plan.job("simulate:simulate"),
            source=simulator_source,
        script:
            SCRIPT
