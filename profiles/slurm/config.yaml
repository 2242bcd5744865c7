# snakemake --profile profiles/slurm; docs/how-to/cluster.md explains each part.
executor: slurm
jobs: 100
latency-wait: 60
# Each further attempt asks for the first one's memory and time once more.
retries: 2

# Your site's account and partition go here.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# Short jobs share a submission, and so a wait in the queue.
groups:
  emulator: fit
  posterior: fit
  design: campaigns
  timed_design: campaigns
  densities: campaigns
  evaluate: summary
  tables: summary
  figures: summary
  report: summary
group-components:
  campaigns: 8

# The most that one submission asks for. Jobs that do not fit side by side run in turn.
# The workflow raises each to what one job needs, by `threads` and `gpu` of its config.
cores: 2
resources:
  gpu: 1
set-resource-scopes:
  gpu: local
