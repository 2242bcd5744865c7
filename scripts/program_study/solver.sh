# y = slope · x. Each start is noted, with the Slurm job that it is part of.
echo "${SLURM_JOB_ID:-none}" >>"$(dirname "$0")/started.txt"
awk -v x="$1" -v slope="$2" 'BEGIN { printf "y\n%.17g\n", slope * x }'
