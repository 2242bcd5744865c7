# With `fuse`, one job per study and seed takes the place of the stages' own jobs.

# A rule for each study, because their lists of outputs differ.
for name, listed in plan.shelf.every.items():
    if settings.fuse and listed.spec.truth:

        rule:
            name:
                f"replicate_{name.replace('-', '_')}"
            input:
                study_inputs,
                program_runs,
            output:
                replicate_files(name),
            log:
                f"{LOGS}/{SEED}/replicate.log",
            benchmark:
                f"{BENCHMARKS}/{SEED}/replicate.tsv"
            wildcard_constraints:
                study=one_of([name]),
            # Seed by seed, so that a run that is cut short has every study equally far.
            priority: lambda wildcards: -int(wildcards.seed)
            conda:
                ENVIRONMENT
            threads: settings.threads
            resources:
                mem_mb=heavy_memory,
                runtime=minutes(60),
                gpu=plan.gpu,
            params:
                job=plan.job("replicate:replicate", settings.criteria),
                study=lambda w: w.study,
                sources=replicate_sources,
                sampler=sampler_without(),
                which=[list(each) for each in plan.campaigns(name)],
                shown_round=settings.rounds,
                folder=lambda w: plan.folder(w.study, w.seed).path,
            script:
                SCRIPT
