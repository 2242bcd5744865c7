# Finished data sets, replayed. A job takes all the splits, which share their emulator.


rule replay:
    input:
        study_inputs,
        program_runs,
    output:
        **plan.replay_files("{study}", "{model}", "{method}"),
    log:
        f"{LOGS}/{{study}}/{{model}}.{{method}}.log",
    benchmark:
        f"{BENCHMARKS}/{{study}}/{{model}}.{{method}}.tsv"
    wildcard_constraints:
        model=one_of([*MODELS, RIVAL_MODEL]),
        method=one_of([*CRITERIA, *RIVALS]),
    # Curves take longest, and start first so that no core waits for them at the end.
    priority: lambda w: int(plan.shelf.every[w.study].spec.curve is not None)
    conda:
        ENVIRONMENT
    threads: settings.threads
    resources:
        mem_mb=heavy_memory,
        runtime=minutes(120),
        gpu=plan.gpu,
    params:
        job=lambda w: plan.job(
            "replay:replay", [] if w.model == RIVAL_MODEL else [w.method]
        ),
        study=lambda w: w.study,
        source=lambda w: plan.replay_source(w.study, w.model, w.method),
        sampler=sampler_without("emulator_draws"),
        model=lambda w: w.model,
        criterion=lambda w: w.method,
        modes=settings.modes,
        seeds=settings.seeds,
        rounds=settings.rounds,
    script:
        SCRIPT
