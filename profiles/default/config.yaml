# Snakemake loads this by itself, also beside another profile.

# The default solver is not available on every platform.
scheduler: greedy
show-failed-logs: true

# A killed run resumes by the same command. Snakemake's lock would outlive it, so the workflow
# takes one from the operating system instead.
rerun-incomplete: true
nolock: true

# A rule's body only starts a process and waits for it, which needs no second Snakemake.
force-use-threads: true
