"""The checks of prove_slurm.sh, on the scratch folder that holds its two runs."""

import re
import sys
from pathlib import Path

# The rules, and the groups of profiles/slurm, whose jobs can use a GPU.
GPU_JOBS = ("fit", "campaigns", "naive_timing")
# Tables that hold seconds, which no two runs share.
TIMED = ("timings", "claims")


def _gpus(request: str) -> int:
    found = re.search(r"gpu[:=](\d+)", request)
    return int(found[1]) if found else 0


def job_problems(listing: str, threads: int, gpus: int) -> list[str]:
    problems, seen = [], set()
    for line in listing.splitlines():
        fields = dict(re.findall(r"(\w+)=(\S*)", line))
        name = fields["Comment"].removeprefix("rule_")
        asks = "gpu" in fields.get("TresPerJob", "")
        should = name.startswith(GPU_JOBS)
        seen.add(asks)
        given = int(fields["NumCPUs"]), _gpus(fields.get("TresPerJob", ""))
        print(f"job {fields['JobId']:>3} {fields['JobState']} CPUs, GPUs: {given} {name[:60]}")
        if should and (given[0] < threads or given[1] != gpus):
            problems.append(f"{name} needs {threads} CPUs and {gpus} GPUs, but got {given}")
        if asks != should:
            problems.append(f"{name} {'asked' if asks else 'did not ask'} for a GPU")
        if fields["JobState"] != "COMPLETED":
            problems.append(f"{name} ended as {fields['JobState']}")
    if seen != {True, False}:
        problems.append("Slurm did not see jobs both with and without a GPU")
    return problems


def program_problems(cluster: Path) -> list[str]:
    if not (cluster / "results/quick/program").is_dir():
        print("The study `program` was left out, so its runs are not checked")
        return []
    runs = len(list(cluster.glob("program/runs/*/kohdesign-run.json")))
    jobs = (cluster / "program/started.txt").read_text().split()
    print(f"{runs} runs of the program, started in the jobs {', '.join(jobs)}")
    if runs < 2 or len(jobs) != runs or len(set(jobs) - {"none"}) != runs:
        return ["the program's runs were not each started once, in a Slurm job of its own"]
    return []


def result_problems(cluster: Path, local: Path) -> list[str]:
    first, second = (
        {
            path.relative_to(folder): path.read_bytes()
            for path in folder.rglob("*.csv")
            if not {path.stem, path.parent.name} & set(TIMED)
        }
        for folder in (cluster, local)
    )
    print(f"{len(first)} tables from Slurm, {len(second)} from the local run")
    names = sorted(first.keys() | second.keys())
    problems = [f"{name} differs" for name in names if first.get(name) != second.get(name)]
    if not names or not (cluster / "report.html").is_file():
        problems.append("the run through Slurm left no tables or no report")
    return problems


def main(scratch: Path, entries: list[str]) -> None:
    config = dict(entry.split("=", 1) for entry in entries)
    threads, gpus = (int(config.get(key, 1)) for key in ("threads", "gpu"))
    problems = job_problems((scratch / "jobs.txt").read_text(), threads, gpus)
    problems += program_problems(scratch / "cluster")
    problems += result_problems(*(scratch / run / "results/quick" for run in ("cluster", "local")))
    if problems:
        sys.exit("\n".join(["FAILED", *problems]))
    print("PASSED: each job got what it needs, and the tables are identical byte for byte")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
