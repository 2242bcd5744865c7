# The two stages of inference.

if not settings.fuse:

    rule emulator:
        input:
            *STUDY,
            simulations=FOLDER.simulations,
        output:
            emulator=FOLDER.emulator,
        log:
            f"{LOGS}/{SEED}/emulator.log",
        priority: 2
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("fit:emulate", []),
            source=given.emulator_recipe,
            sampler=lambda w: given.sampler(w.study, without=["update"]),
        run:
            jobs.run(input, output, params, log, resources)

    rule posterior:
        input:
            *STUDY,
            simulations=FOLDER.simulations,
            emulator=FOLDER.emulator,
        output:
            posterior=FOLDER.posterior,
        log:
            f"{LOGS}/{SEED}/{{variant}}posterior.log",
        priority: 2
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("fit:calibrate", []),
            source=given.posterior_recipe,
            sampler=lambda w: given.sampler(
                w.study, without=["update", "emulator_draws"]
            ),
        run:
            jobs.run(input, output, params, log, resources)
