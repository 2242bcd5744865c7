"""The short form of Snakemake's output, on events that a local run does not give."""

import io
import logging

import pytest

from kohdesign.base.progress import time_left
from kohdesign.pipeline.console import attach


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def run(tmp_path):
    logger, screen = logging.Logger("snakemake"), Terminal()
    logger.addHandler(logging.StreamHandler(screen))
    attach(logger, tmp_path / "report.html")
    return logger, screen


def test_nothing_is_hidden_until_a_run_starts(run):
    logger, screen = run
    logger.info("Deleting a file")
    logger.info("A banner", extra={"event": "workflow_started"})
    logger.info("Select jobs")
    assert screen.getvalue() == "Deleting a file\n"


def test_progress_keeps_to_one_line_and_a_warning_gets_its_own(run):
    logger, screen = run
    logger.info("", extra={"event": "workflow_started"})
    for done in range(1, 40):
        logger.info("", extra={"event": "progress", "done": done, "total": 40})
    logger.error("CalledProcessError: died with <Signals.SIGKILL: 9>.")
    progress, cause, _ = screen.getvalue().split("\n")
    assert "39 of 40 jobs done" in progress.rpartition("\r")[2]
    assert "SIGKILL" in cause


def test_a_failed_submission_shows_the_end_of_the_schedulers_log_once(run, tmp_path):
    logger, screen = run
    (log := tmp_path / "slurm.log").write_text("chatter\n" * 500 + "CANCELLED DUE TO TIME LIMIT\n")
    logger.info("", extra={"event": "workflow_started"})
    for _ in range(2):
        logger.error("", extra={"event": "group_error", "groupid": "fit", "aux_logs": [log]})
    assert screen.getvalue().count("TIME LIMIT") == 1
    assert screen.getvalue().count("\n") < 24


def test_the_time_left_follows_the_pace_so_far():
    assert time_left(30, 1, 4) == ", about 0:01:30 to go"
    assert time_left(30, 0, 4) == time_left(30, 4, 4) == time_left(1, 1, 2) == ""
