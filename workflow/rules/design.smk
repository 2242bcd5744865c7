# Campaigns, their timings, and their evaluation.

FIRST = SeedFolder(FOLDER.path)
FITS = dict(simulations=FOLDER.simulations, emulator=FOLDER.emulator)
HEAVY = dict(mem_mb=heavy_memory, runtime=minutes(30), gpu=plan.gpu)
UPDATES = sampler_without("emulator_draws")

if not settings.fuse:

    rule design:
        input:
            study_inputs,
            **FITS,
            posterior=FOLDER.posterior,
        output:
            design=FOLDER.design("{criterion}", "{mode}"),
            campaign=FOLDER.campaign("{criterion}", "{mode}"),
        log:
            f"{LOGS}/{SEED}/{{variant}}{{criterion}}.{{mode}}.log",
        benchmark:
            f"{BENCHMARKS}/{SEED}/{{variant}}{{criterion}}.{{mode}}.tsv"
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **HEAVY,
        params:
            job=lambda w: plan.job("design:design", [w.criterion]),
            source=design_source,
            sampler=UPDATES,
            which=campaign_of,
        script:
            SCRIPT

    rule evaluate:
        input:
            campaigns=lambda w: campaign_files(w.study, plan.folder(w.study, w.seed)),
            posteriors=lambda w: posterior_files(w.study, plan.folder(w.study, w.seed)),
            emulator=FOLDER.emulator,
        output:
            **FOLDER.evaluation,
        log:
            f"{LOGS}/{SEED}/evaluate.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=light_memory,
            runtime=minutes(10),
        params:
            job=plan.job("evaluate:evaluate"),
            study=lambda w: w.study,
            seed=lambda w: int(w.seed),
            which=lambda w: [list(each) for each in plan.campaigns(w.study)],
        script:
            SCRIPT


if settings.timings:

    ruleorder: timed_design > design

    rule timed_design:
        """The first seed's SDE campaign, and the timings that are too short for a job."""
        input:
            study_inputs,
            **FITS,
            posterior=FIRST.posterior,
        output:
            design=FIRST.design("{criterion}", "sde"),
            campaign=FIRST.campaign("{criterion}", "sde"),
            timing=FIRST.timing("{criterion}"),
        log:
            f"{LOGS}/{SEED}/{{criterion}}.sde.log",
        benchmark:
            f"{BENCHMARKS}/{SEED}/{{criterion}}.sde.tsv"
        wildcard_constraints:
            seed=one_of([plan.first_seed]),
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **HEAVY,
        params:
            job=lambda w: plan.job("timing:design_and_time", [w.criterion]),
            source=design_source,
            sampler=UPDATES,
            which=campaign_of,
            estimators=lambda w: plan.timed_estimators(w.criterion),
            timed_rounds=settings.rounds,
        script:
            SCRIPT

    rule naive_timing:
        input:
            study_inputs,
            **FITS,
            posterior=FIRST.posterior,
        output:
            timing=FIRST.timing("{criterion}.naive"),
        log:
            f"{LOGS}/{SEED}/{{criterion}}.naive.log",
        benchmark:
            f"{BENCHMARKS}/{SEED}/{{criterion}}.naive.tsv"
        # The longest jobs start first, so that no core waits for them at the end.
        priority: 1
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **HEAVY,
        params:
            job=lambda w: plan.job("timing:time", [w.criterion]),
            source=design_source,
            sampler=UPDATES,
            which=campaign_of,
            estimators=["naive"],
            timed_rounds=settings.rounds,
        script:
            SCRIPT


if settings.densities:

    rule densities:
        input:
            study_inputs,
            **FITS,
            posterior=FIRST.posterior,
        output:
            densities=FIRST.densities,
        log:
            f"{LOGS}/{SEED}/densities.log",
        benchmark:
            f"{BENCHMARKS}/{SEED}/densities.tsv"
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **HEAVY,
        params:
            job=plan.job("density:trace", [DENSITY_CRITERION]),
            source=lambda w: design_source(w, criterion=DENSITY_CRITERION),
            rounds=min(5, settings.rounds),
        script:
            SCRIPT
