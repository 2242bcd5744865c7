"""The files whose change reruns a job."""

from kohdesign.pipeline.fingerprint import PACKAGE, files_used


def test_a_jobs_code_is_what_it_imports_and_the_templates_it_names():
    def used(job):
        files = files_used([f"kohdesign.pipeline.jobs.{job}"])
        return {path.relative_to(PACKAGE).as_posix() for path in files}

    assert {"model/kernels.py", "inference/nuts.py"} <= used("fit")
    assert "report/comparison/page.html" in used("report") - used("fit")
    assert "model/koh.py" not in used("simulate")
