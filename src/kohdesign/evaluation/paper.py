"""What the paper (Zhu and Hainy, arXiv:2603.16756) reports, as `workflow/paper.yaml` holds it."""

from kohdesign.study.schema.section import Section

# The pipeline's model that is the paper's: a discrepancy of constant amplitude.
PAPER_MODEL = "constant"


class Method(Section):
    """A model, and the criterion that chooses its experiments."""

    model: str
    criterion: str


class Paper(Section):
    """The paper's two studies by our names for them, its best method, and its timings."""

    simulated_study: str
    measured_study: str
    best: Method
    hardware: str
    seconds: dict[str, dict[str, dict[str, float]]]  # by study, criterion and estimator
