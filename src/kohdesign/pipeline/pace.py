"""The time that a run still needs, from how long its finished jobs of each kind have taken."""

from collections import Counter, defaultdict
from collections.abc import Mapping

Kind = tuple[str, ...]  # from the general to the particular: rule, study, other wildcards


def kind_of(rule: str, wildcards: Mapping[str, str]) -> Kind:
    """What a job shares with the jobs that do the same for other seeds."""
    others = (value for name, value in wildcards.items() if name not in ("study", "seed"))
    return rule, wildcards.get("study", ""), " ".join(others)


class Pace:
    """The durations of a run's `jobs`, by their ids. Times are seconds since the run's start."""

    def __init__(self, jobs: Mapping[int, Kind]) -> None:
        self._kinds, self._unfinished = jobs, Counter(jobs.values())
        self._started: dict[int, float] = {}
        self._seconds: defaultdict[Kind, float] = defaultdict(float)
        self._finished = Counter[Kind]()

    def start(self, job: int, now: float) -> None:
        if job in self._kinds:
            self._started[job] = now

    def finish(self, job: int, now: float) -> None:
        if job in self._started:
            kind, seconds = self._kinds[job], now - self._started.pop(job)
            self._unfinished[kind] -= 1
            for length in range(len(kind) + 1):
                self._seconds[kind[:length]] += seconds
                self._finished[kind[:length]] += 1

    def _expected(self, kind: Kind) -> float:
        while not self._finished[kind]:
            kind = kind[:-1]
        return self._seconds[kind] / self._finished[kind]

    def seconds_left(self, now: float) -> float:
        """The work that is left, shared among as many jobs at once as have run so far."""
        if not self._seconds[()]:
            return 0.0
        work = sum(count * self._expected(kind) for kind, count in self._unfinished.items())
        running = [(now - start, self._kinds[job]) for job, start in self._started.items()]
        work -= sum(min(spent, self._expected(kind)) for spent, kind in running)
        return work * now / (self._seconds[()] + sum(spent for spent, _ in running))
