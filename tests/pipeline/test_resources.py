"""The memory and time that jobs ask for."""

import pytest

from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.resources import JobResources
from tests.support.own_studies import PROGRAM, write_studies
from tests.support.workspace import ROOT, SHIPPED


def test_each_retry_adds_the_first_attempts_memory_and_time():
    needs = JobResources(JobGrid(SHIPPED | {"memory_gb": 2.5}, ROOT)).heavy(minutes=30)
    assert [needs["mem_mb"]({"study": "toy"}, attempt) for attempt in (1, 3)] == [3500, 10_500]
    assert [needs["runtime"]({"study": "toy"}, attempt) for attempt in (1, 3)] == [30, 90]


@pytest.mark.parametrize(("timeout", "minutes"), [(None, 60), (7200, 125)])
def test_a_programs_job_outlasts_its_timeout(tmp_path, timeout, minutes):
    keys = {"simulator": PROGRAM["simulator"] | {"timeout": timeout}}
    files = write_studies(tmp_path, own=PROGRAM | keys)
    needs = JobResources(JobGrid(SHIPPED | {"study_files": files}, ROOT)).program_run()
    assert needs["runtime"]({"study": "own"}, 1) == minutes
