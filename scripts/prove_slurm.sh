#!/usr/bin/env bash
# Run the quick preset, and a study whose simulator is a program, through a real one-node Slurm.
# Compare that with a local run.
#
#   sudo scripts/prove_slurm.sh [further --config entries, such as studies=program]
#
# Needs Debian 12, root, iproute2, and the .venv that ./run makes. Nothing is installed: Slurm is
# unpacked into a scratch folder and lives in mount, network and process namespaces of its own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH="$root/.venv/bin:$PATH:/usr/sbin"

pipeline() {
  folder=$1
  shift
  mkdir -p "$scratch/$folder"
  cp -r "$root/scripts/program_study" "$scratch/$folder/program"
  snakemake --snakefile "$root/Snakefile" --directory "$scratch/$folder" "$@" \
    --config preset=quick download=false "study_files={program: program/study.yaml}" \
    ${entries[@]+"${entries[@]}"}
}

unpack() {
  wanted=(slurmctld slurmd slurm-client munge)
  missing=$(apt-get install --simulate --no-install-recommends "${wanted[@]}" |
    awk '$1 == "Inst" {print $2}')
  mkdir -p "$scratch/packages" "$scratch/tree/usr" "$scratch/tree/etc/slurm"
  for package in $missing; do
    (cd "$scratch/packages" && apt-get download -qq -o APT::Sandbox::User=root "$package")
    dpkg-deb --extract "$scratch/packages/${package}_"*.deb "$scratch/tree"
  done
  # Debian gives the daemons their usual names only when it installs them.
  for daemon in "$scratch"/tree/usr/sbin/*-wlm; do
    [ ! -e "$daemon" ] || ln -s "${daemon##*/}" "${daemon%-wlm}"
  done
}

configure() {
  host=$(hostname -s)
  mkdir -p "$scratch"/{state,spool}
  # Each GPU is a further null device: enough to be scheduled, and no more.
  mknod "$scratch/gpu0" c 1 3
  mknod "$scratch/gpu1" c 1 3
  echo "Name=gpu File=$scratch/gpu[0-1]" >"$scratch/tree/etc/slurm/gres.conf"
  echo "127.0.0.1 localhost $host" >"$scratch/tree/etc/hosts"
  cat >"$scratch/tree/etc/slurm/slurm.conf" <<CONF
ClusterName=proof
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldLogFile=$scratch/slurmctld.log
SlurmdLogFile=$scratch/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MinJobAge=86400
GresTypes=gpu
NodeName=$host NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000 Gres=gpu:2
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
}

start_cluster() {
  # The job-step plugin drops SLURM_CONF, so the files have to appear in their usual places.
  for folder in usr etc; do
    mount -t overlay overlay -o "lowerdir=$scratch/tree/$folder:/$folder" "/$folder"
  done
  mount -t tmpfs tmpfs /run
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo # with one address only, name resolution fails

  mkdir /run/munge
  (umask 077 && head -c 128 /dev/urandom >/run/munge/key)
  munged --force --key-file /run/munge/key --log-file /run/munge/log --seed-file /run/munge/seed
  slurmctld
  slurmd
  for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%T)" = idle ] && return
    sleep 1
  done
  echo "The node did not come up:" >&2
  tail "$scratch"/slurm*.log >&2
  return 1
}

if [ "${1:-}" = --inside ]; then
  scratch=$2
  entries=(gpu=1 "${@:3}")
  start_cluster
  # squeue needs no accounting database.
  pipeline cluster --profile "$root/profiles/slurm" --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 5
  scontrol --oneliner show jobs >"$scratch/jobs.txt"
  exit
fi

[ "$(id -u)" = 0 ] || { echo "Error: namespaces and Slurm's daemons need root." >&2 && exit 2; }
entries=("$@")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unpack
configure
# The daemons end with the first process of their namespace.
unshare --mount --net --pid --fork --kill-child --mount-proc "$0" --inside "$scratch" "$@"
pipeline local --cores 2 --quiet all
python "$root/scripts/check_slurm_run.py" "$scratch" "$@"
