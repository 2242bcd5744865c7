# Compare design criteria on the studies of config.yaml. See docs/reference/pipeline.md.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

ROOT = Path(workflow.current_basedir).resolve()


configfile: ROOT / "config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/suggest.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/replicate.smk"
include: "workflow/rules/replay.smk"
include: "workflow/rules/report.smk"


localrules:
    all,
    download,
    data,


rule all:
    default_target: True
    input:
        REPORT,
        lambda _: [plan.suggestions(study) for study in advised()],
        lambda _: expand(rules.calibrate.output.page, study=calibrated()),
        # Asked for by name, so that a download that failed last time is tried again.
        expand(DOWNLOAD, study=plan.shelf.to_download),


onstart:
    begin()


onsuccess:
    end(succeeded=True)


onerror:
    end(succeeded=False)
