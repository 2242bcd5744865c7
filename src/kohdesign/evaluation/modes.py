"""The modes of a campaign, and the methods that criteria are compared with. Imports no torch.

In `sde` every experiment is chosen before any is measured. In `ade` each is measured, and the
posterior updated, before the next is chosen. `batch4` does that four experiments at a time.
"""

MODES = ("sde", "ade")
MODE_PATTERN = r"sde|ade|batch(?:[2-9]|[1-9][0-9]+)"

PAPER_CRITERIA = ("mi", "mi_cx", "imspe", "imspe_cx", "dopt", "maximin", "random")
# These ignore the posterior, so their choices are the same in every mode.
BLIND = ("maximin", "random")

# In a replay: the labels of the rival models and of their designs, and the pairs that are run.
RIVAL_MODELS = {"gp": "GP alone", "ls": "Least squares", "ls_gp": "Least squares and GP"}
RIVALS = {"maximin": "Maximin", "variance": "Largest variance"}
RIVAL_METHODS = (("gp", "maximin"), ("gp", "variance"), ("ls", "maximin"), ("ls_gp", "maximin"))


def batch_size(mode: str) -> int:
    """How many experiments are measured together, as 4 in `batch4`."""
    return 1 if mode in MODES else int(mode.removeprefix("batch"))


def scored_rounds(mode: str, rounds: int) -> list[int]:
    """Round 0, and the rounds after which the posterior is updated."""
    return [*range(0, rounds, batch_size(mode)), rounds]
