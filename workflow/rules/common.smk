# The names that the rules share. What lies behind them is in src/kohdesign/pipeline/.

from kohdesign.evaluation.modes import MODE_PATTERN, RIVAL_MODELS, RIVALS
from kohdesign.pipeline.config import MODELS
from kohdesign.pipeline.handlers import Handlers, or_exit, refuse_conda
from kohdesign.pipeline.job_files import JobFiles
from kohdesign.pipeline.job_grid import DENSITY_CRITERION, JobGrid
from kohdesign.pipeline.job_params import JobParams
from kohdesign.pipeline.job_processes import JobProcesses
from kohdesign.pipeline.layout import TABLES, SeedFolder, one_of
from kohdesign.pipeline.resources import JobResources
from kohdesign.pipeline.studies import DOWNLOADS
from kohdesign.pipeline.targets import Targets
from kohdesign.study.schema.catalogue import CRITERIA

or_exit(refuse_conda, workflow)
grid = or_exit(JobGrid, config, ROOT)
settings = grid.config
files = JobFiles(grid)
given = JobParams(grid)
targets = Targets(grid, lambda study: checkpoints.download.get(study=study))
needs = JobResources(grid)
needs.raise_caps(workflow)
handlers = Handlers(grid, workflow, logger)
jobs = JobProcesses(grid, workflow)

RESULTS = grid.results
LOGS = f"{RESULTS}/logs"
SEED = "{study}/seed_{seed}"
FOLDER = SeedFolder(f"{RESULTS}/{SEED}", "{variant}")
SUGGESTED = f"{RESULTS}/{{study}}/suggested.csv"
VERDICT = f"{RESULTS}/{{study}}/verdict.txt"
# The user's files count by their contents, which each recipe holds, and not by their dates.
STUDY = [lambda w: ancient(files.study(w)), files.data_copy]


wildcard_constraints:
    study=one_of(grid.studies),
    seed=r"\d+",
    variant=one_of(["", *(f"{model}/" for model in MODELS)]),
    criterion=one_of(CRITERIA),
    mode=MODE_PATTERN,
