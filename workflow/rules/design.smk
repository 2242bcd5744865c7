# Campaigns, their timings, and their evaluation.

FIRST = SeedFolder(FOLDER.path)
FITS = dict(simulations=FOLDER.simulations, emulator=FOLDER.emulator)

if not settings.fuse:

    rule design:
        input:
            *STUDY,
            **FITS,
            posterior=FOLDER.posterior,
        output:
            design=FOLDER.design("{criterion}", "{mode}"),
            campaign=FOLDER.campaign("{criterion}", "{mode}"),
        log:
            f"{LOGS}/{SEED}/{{variant}}{{criterion}}.{{mode}}.log",
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=lambda w: given.job("design:design", [w.criterion]),
            source=given.design_recipe,
            sampler=lambda w: given.sampler(w.study, without=["emulator_draws"]),
            which=given.campaign,
        run:
            jobs.run(input, output, params, log, resources)

    rule evaluate:
        input:
            campaigns=files.campaigns,
            posteriors=files.posteriors,
            emulator=FOLDER.emulator,
        output:
            **FOLDER.evaluation,
        log:
            f"{LOGS}/{SEED}/evaluate.log",
        resources:
            **needs.light(minutes=10),
        params:
            job=given.job("evaluate:evaluate"),
            study=lambda w: w.study,
            seed=lambda w: int(w.seed),
            which=given.campaigns,
        run:
            jobs.run(input, output, params, log, resources)


if settings.timings:

    ruleorder: timed_design > design

    rule timed_design:
        """The first seed's SDE campaign, and the timings that are too short for a job."""
        input:
            *STUDY,
            **FITS,
            posterior=FIRST.posterior,
        output:
            design=FIRST.design("{criterion}", "sde"),
            campaign=FIRST.campaign("{criterion}", "sde"),
            timing=FIRST.timing("{criterion}"),
        log:
            f"{LOGS}/{SEED}/{{criterion}}.sde.log",
        wildcard_constraints:
            seed=one_of([grid.first_seed]),
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=lambda w: given.job("timing:design_and_time", [w.criterion]),
            source=given.design_recipe,
            sampler=lambda w: given.sampler(w.study, without=["emulator_draws"]),
            which=given.campaign,
            estimators=given.timed_estimators,
            timed_rounds=settings.rounds,
        run:
            jobs.run(input, output, params, log, resources)

    rule naive_timing:
        input:
            *STUDY,
            **FITS,
            posterior=FIRST.posterior,
        output:
            timing=FIRST.timing("{criterion}.naive"),
        log:
            f"{LOGS}/{SEED}/{{criterion}}.naive.log",
        # The longest jobs start first, so that no core waits for them at the end.
        priority: 1
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=lambda w: given.job("timing:time", [w.criterion]),
            source=given.design_recipe,
            sampler=lambda w: given.sampler(w.study, without=["emulator_draws"]),
            which=given.campaign,
            estimators=["naive"],
            timed_rounds=settings.rounds,
        run:
            jobs.run(input, output, params, log, resources)


if settings.densities:

    rule densities:
        input:
            *STUDY,
            **FITS,
            posterior=FIRST.posterior,
        output:
            densities=FIRST.densities,
        log:
            f"{LOGS}/{SEED}/densities.log",
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("density:trace", [DENSITY_CRITERION]),
            source=given.density_recipe,
            rounds=min(5, settings.rounds),
        run:
            jobs.run(input, output, params, log, resources)
