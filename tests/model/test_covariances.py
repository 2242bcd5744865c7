from dataclasses import replace

import numpy as np
import pytest

from tests.support import small


def test_separate_lengthscales_are_each_output_on_its_own():
    both = {"lengthscales": "separate"}
    fit = small.scattered(small.study(2, model={"emulator": both, "discrepancy": both}), 1)
    study, posterior, emulator = fit.study, fit.posterior, fit.emulator.surrogate
    ours = posterior.predict(posterior.points(study.targets))
    units = posterior.model.scaling.outputs.units
    stages = {
        "emulator": emulator.model.priors.in_user_units(emulator.coordinates[None]),
        "discrepancy": posterior.model.priors.in_user_units(posterior.draws.coordinates),
    }
    for k, name in enumerate(study.spec.outputs):
        model = {"noise_sd": stages["discrepancy"]["noise_sd"][0, k]}
        for stage, values in stages.items():
            lengths = values["lengthscale"][0] * np.exp(values["log_stretch"].reshape(2, -1)[k])
            named = dict(zip("abst", lengths, strict=False))
            model[stage] = {"amplitude": values["amplitude"][0, k], "lengthscale": named}
        nugget = stages["emulator"]["nugget_ratio"][0, k] * model["emulator"]["amplitude"]
        model["emulator"] |= {"mean": stages["emulator"]["mean"][0, k], "nugget_sd": nugget}
        whole = small.study(2, model=model)
        alone = replace(
            whole,
            spec=whole.spec.model_copy(update={"outputs": [name]}),
            runs=replace(whole.runs, outputs=whole.runs.outputs[:, [k]]),
            field=replace(
                whole.field, outputs=whole.field.outputs[:, [k]], sd=whole.field.sd[:, [k]]
            ),
        )
        single = small.at(small.scattered(alone, 1), posterior.draws.coordinates[:, :2]).posterior
        theirs = single.predict(single.points(study.targets))
        assert single.model.scaling.outputs.units[0] == units[k]
        assert ours.mean[:, k] == pytest.approx(theirs.mean[:, 0], abs=1e-4)
        assert ours.sd[:, k] == pytest.approx(theirs.sd[:, 0], rel=1e-3)
