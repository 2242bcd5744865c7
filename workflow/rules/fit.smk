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
        benchmark:
            f"{BENCHMARKS}/{SEED}/emulator.tsv"
        priority: 2
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("fit:emulate", []),
            source=given.emulator_recipe,
            sampler=lambda w: given.sampler(w.study, without=["update"]),
        script:
            SCRIPT

    rule posterior:
        input:
            *STUDY,
            simulations=FOLDER.simulations,
            emulator=FOLDER.emulator,
        output:
            posterior=FOLDER.posterior,
        log:
            f"{LOGS}/{SEED}/{{variant}}posterior.log",
        benchmark:
            f"{BENCHMARKS}/{SEED}/{{variant}}posterior.tsv"
        priority: 2
        conda:
            ENVIRONMENT
        threads: settings.threads
        resources:
            **needs.heavy(minutes=30),
        params:
            job=given.job("fit:calibrate", []),
            source=given.posterior_recipe,
            sampler=lambda w: given.sampler(
                w.study, without=["update", "emulator_draws"]
            ),
        script:
            SCRIPT
