# The two stages of inference.

if not settings.fuse:

    rule emulator:
        input:
            study_inputs,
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
            mem_mb=heavy_memory,
            runtime=minutes(30),
            gpu=plan.gpu,
        params:
            job=plan.job("fit:emulate", []),
            source=emulator_source,
            sampler=sampler_without("update"),
        script:
            SCRIPT

    rule posterior:
        input:
            study_inputs,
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
            mem_mb=heavy_memory,
            runtime=minutes(30),
            gpu=plan.gpu,
        params:
            job=plan.job("fit:calibrate", []),
            source=posterior_source,
            sampler=sampler_without("update", "emulator_draws"),
        script:
            SCRIPT
