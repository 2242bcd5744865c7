"""Where and how tensors are computed: threads, device, random streams, chunk lengths."""

import ctypes
import sys
import zlib
from collections.abc import Iterator

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError

_MALLOC_TRIM_THRESHOLD, _MALLOC_MMAP_THRESHOLD, _MALLOC_ARENAS = -1, -3, -8


def configure(threads: int | None = None) -> None:
    """Set up a process that is ours alone. The Python API leaves its host's process as it is."""
    if threads is not None:
        torch.set_num_threads(threads)
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt is not None:
        # glibc returns each large temporary to the kernel, and faulting it back in costs
        # several times the arithmetic done on it.
        mallopt(_MALLOC_MMAP_THRESHOLD, 256 << 20)
        mallopt(_MALLOC_TRIM_THRESHOLD, 512 << 20)
        mallopt(_MALLOC_ARENAS, 1)  # a thread's own arena would ignore both


def resolve_device(name: str) -> torch.device:
    """The torch device for a study's `device`: cpu, cuda or auto."""
    if name == "cuda" and not torch.cuda.is_available():
        raise InputError(
            "device: cuda was asked for, but torch finds no CUDA GPU here. "
            "Use device: cpu or device: auto, or install a CUDA build of torch."
        )
    return torch.device("cuda" if name != "cpu" and torch.cuda.is_available() else "cpu")


def tensor(values: object, device: torch.device) -> torch.Tensor:
    """A float64 copy of the values on the device."""
    return torch.as_tensor(np.array(values, dtype=np.float64), device=device)


def derive_seed(seed: int, *purpose: str | int) -> int:
    """A seed for one purpose, so that no stream depends on what ran before it."""
    keys = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in purpose]
    return int(np.random.SeedSequence(seed, spawn_key=keys).generate_state(1)[0])


class Stream:
    """Seeded float64 random numbers on one device."""

    def __init__(self, device: torch.device, seed: int, *purpose: str | int) -> None:
        self.device = device
        self.generator = torch.Generator(device).manual_seed(derive_seed(seed, *purpose))

    def uniform(self, *shape: int) -> torch.Tensor:
        return torch.rand(shape, generator=self.generator, dtype=torch.float64, device=self.device)

    def normal(self, *shape: int) -> torch.Tensor:
        return torch.randn(shape, generator=self.generator, dtype=torch.float64, device=self.device)

    def integers(self, high: int, *shape: int) -> torch.Tensor:
        return torch.randint(high, shape, generator=self.generator, device=self.device)

    def systematic(self, weights: torch.Tensor, count: int) -> torch.Tensor:
        """Systematic resampling: `count` ascending indices, in proportion to the weights."""
        positions = (torch.arange(count, device=self.device) + self.uniform(1)) / count
        chosen = torch.searchsorted((weights / weights.sum()).cumsum(0), positions)
        return chosen.clamp_(max=len(weights) - 1)


def chunk_length(numbers_each: int, device: torch.device, numbers: int = 1 << 20) -> int:
    """How many items fill a chunk of about `numbers` values: a CPU's cache, or more on a GPU."""
    return max(1, numbers * (32 if device.type == "cuda" else 1) // max(1, numbers_each))


def chunks(count: int, length: int) -> Iterator[slice]:
    """Consecutive slices of at most `length` that cover `count` items."""
    return (slice(start, min(start + length, count)) for start in range(0, count, length))


def sobol_points(count: int, dimensions: int, seed: int) -> Array:
    """Scrambled Sobol points strictly inside the unit cube. SciPy's would cost a slow import."""
    engine = torch.quasirandom.SobolEngine(dimensions, True, derive_seed(seed, "sobol"))
    return engine.draw(count, dtype=torch.float64).cpu().numpy() + 2.0**-31
