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
        handlers.report,
        lambda _: [files.suggestions(study) for study in targets.advised()],
        lambda _: expand(rules.calibrate.output.page, study=targets.calibrated()),
        # Asked for by name, so that a download that failed last time is tried again.
        expand(handlers.download, study=grid.selection.to_download),


onstart:
    handlers.start()


onsuccess:
    handlers.finish(succeeded=True)


onerror:
    handlers.finish(succeeded=False)
