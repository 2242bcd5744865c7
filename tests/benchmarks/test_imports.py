"""The benchmarks are too slow for the suite, but must keep up with the library's names."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec

import benchmarks


def test_every_benchmark_imports():
    names = {module.name for module in pkgutil.iter_modules(benchmarks.__path__)}
    if find_spec("botorch") is None:
        names.remove("botorch_imspe")
    modules = {name: import_module(f"benchmarks.{name}") for name in names}
    assert callable(modules["picture"].main) and callable(modules["sizes"].main)
