import numpy as np
import pytest
import torch

from kohdesign.study.schema.catalogue import KERNELS
from tests.support.dense import correlation


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_in_two_dimensions(name):
    points = torch.as_tensor(np.random.default_rng(0).random((80, 2))).repeat(2, 1)
    numbers = {"lengthscale": [0.9, 2.0], "period": [0.2, 0.35], "periodic_lengthscale": [0.8, 1.3]}
    values = {
        k: torch.tensor([v], dtype=torch.float64, requires_grad=True) for k, v in numbers.items()
    }
    kernel = KERNELS[name].load()
    embedded = kernel.embed(points, values)
    gram = kernel(embedded, embedded)[0]
    plain = correlation(name, *[points.numpy()] * 2, {k: np.array(v) for k, v in numbers.items()})
    apart = (points[:, None] != points).any(-1).numpy()
    assert gram.detach().numpy()[apart] == pytest.approx(plain[apart], abs=1e-10)
    # r² is rounded at 10⁻¹⁶, so r is at 10⁻⁸: a kernel with a kink at zero shows that.
    kinked = 1 - float(kernel.profile(torch.tensor(-1e-8, dtype=torch.float64))) > 1e-6
    assert gram.detach().numpy()[~apart] == pytest.approx(1, abs=1e-7 if kinked else 1e-10)
    assert torch.linalg.eigvalsh(gram)[0] > -1e-10

    # Every point occurs twice, so zero distances lie off the diagonal too.
    (gradient,) = torch.autograd.grad(gram.sum(), values["lengthscale"])
    totals = [
        correlation(
            name,
            *[points.numpy()] * 2,
            {k: np.array(v) for k, v in (numbers | {"lengthscale": [0.9 + step, 2.0]}).items()},
        ).sum()
        for step in (1e-6, -1e-6)
    ]
    assert float(gradient[0, 0]) == pytest.approx((totals[0] - totals[1]) / 2e-6, rel=1e-5)
