# Finished data sets, replayed. A job takes all the splits, which share their emulator.


rule replay:
    input:
        *STUDY,
        files.program_runs,
    output:
        **files.replay("{study}", "{model}", "{method}"),
    log:
        f"{LOGS}/{{study}}/{{model}}.{{method}}.log",
    wildcard_constraints:
        model=one_of([*MODELS, *RIVAL_MODELS]),
        method=one_of([*CRITERIA, *RIVALS]),
    # Curves take longest, and start first so that no core waits for them at the end.
    priority: lambda w: int(grid.studies[w.study].spec.curve is not None)
    threads: settings.threads
    resources:
        **needs.heavy(minutes=120),
    params:
        job=given.replay_job,
        study=lambda w: w.study,
        source=given.replay_recipe,
        sampler=lambda w: given.sampler(w.study, without=["emulator_draws"]),
        model=lambda w: w.model,
        criterion=lambda w: w.method,
        modes=settings.modes,
        seeds=settings.seeds,
        rounds=settings.rounds,
    run:
        jobs.run(input, output, params, log, resources)
