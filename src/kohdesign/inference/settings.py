"""The settings of the samplers. No torch here, so that the pipeline can validate them at once."""

from typing import Literal, Self

from pydantic import Field, model_validator

from kohdesign.study.schema.section import Section

# Split R-hat needs two draws in each half of a chain.
FEWEST_IN_CHAIN = 4


class Sampler(Section):
    """Which sampler fits and which updates, and the length and number of NUTS's chains."""

    # `auto` is SMC. `optimise` applies to the emulator, and leaves the posterior to SMC.
    method: Literal["auto", "nuts", "smc", "optimise"] = "auto"
    update: Literal["smc", "nuts"] = "smc"
    chains: int = Field(4, ge=1)
    warmup: int = Field(150, ge=1)
    thin: int = Field(1, ge=1)
    max_tree_depth: int = Field(6, ge=1)
    emulator_draws: int = Field(400, ge=16)  # for NUTS; SMC takes at most 128

    @model_validator(mode="after")
    def _long_enough(self) -> Self:
        if self.method == "nuts" and (problem := self.too_few(self.emulator_draws)):
            raise ValueError(f"emulator_draws: {problem}")
        return self

    def too_few(self, draws: int) -> str | None:
        """A message if `draws` would leave NUTS's chains too short for R-hat, and else None."""
        if (each := -(-draws // self.chains)) >= FEWEST_IN_CHAIN:
            return None
        return (
            f"{draws} draws over {self.chains} chains leave {each} in a chain, which needs at "
            f"least {FEWEST_IN_CHAIN}. Ask for more draws or fewer chains"
        )
