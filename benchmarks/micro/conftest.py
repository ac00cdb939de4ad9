import numpy as np
import pytest

from sparseipm.generate import production_plan


@pytest.fixture(scope="session")
def plan():
    """About 12,000 rows: enough that the time is the kernels', and not Python's."""
    return production_plan(96, names=True)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def warm(benchmark):
    """`benchmark`, after one call that takes any compiling."""

    def measure(function, *arguments, **options):
        if not benchmark.disabled:
            function(*arguments, **options)
        return benchmark(function, *arguments, **options)

    return measure
