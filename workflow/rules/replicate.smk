# With `fuse`, one job per study and seed takes the place of the stages' own jobs.

# A rule for each study, because their lists of outputs differ.
if settings.fuse:
    for name in grid.with_truth:

        rule:
            name:
                f"replicate_{name.replace('-', '_')}"
            input:
                *STUDY,
                files.program_runs,
            output:
                files.replicate(name),
            log:
                f"{LOGS}/{SEED}/replicate.log",
            wildcard_constraints:
                study=one_of([name]),
            # Seed by seed, so that a run that is cut short has every study equally far.
            priority: lambda wildcards: -int(wildcards.seed)
            threads: settings.threads
            resources:
                **needs.heavy(minutes=60),
            params:
                job=given.job("replicate:replicate", settings.criteria),
                study=lambda w: w.study,
                sources=given.replicate_recipes,
                sampler=lambda w: given.sampler(w.study),
                which=given.campaigns,
                shown_round=settings.rounds,
                folder=lambda w: files.folder(w.study, w.seed).path,
            run:
                jobs.run(input, output, params, log, resources)
