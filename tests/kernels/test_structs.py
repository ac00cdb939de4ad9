"""Structs, allocation in kernels, and the calls that leave a kernel."""

import copy
import gc
import weakref

import numpy as np
import pytest

from sparseipm.arrays import Csc, Flags, Floats
from sparseipm.errors import TooLargeError
from sparseipm.kernels.runtime.calls import python_method, separate
from sparseipm.kernels.runtime.heap import LARGE, carve, carve_zeros, release
from sparseipm.kernels.runtime.jit import kernel
from sparseipm.kernels.runtime.structs import IndexTable, Struct, struct


@struct
class Sample(Struct):
    count: int
    total: float
    filled: bool
    values: Floats
    flags: Flags
    table: IndexTable
    matrix: Csc

    def stop_at(self, count):
        if count == 3:
            raise KeyboardInterrupt
        return count == 2


stop_at = python_method("stop_at")


@separate
@kernel
def fill(sample: Sample, count: int) -> float:
    values, table = carve(sample, count, np.float64), carve_zeros(sample, (2, count), np.uint32)
    release(sample, carve(sample, count, np.int64))
    for i in range(count):
        values[i] = table[1, i] = i
        sample.total += i
    sample.values, sample.table, sample.flags = values, table, carve_zeros(sample, 3, np.bool_)
    sample.count, sample.filled = count, stop_at(sample, count)
    return sample.total + sample.matrix.data[0]


@kernel
def fill_from_a_kernel(sample, count):
    return 2.0 * fill(sample, count)


@pytest.fixture
def sample():
    made = Sample()
    made.matrix = Csc(np.arange(2, dtype=np.uint32), np.zeros(1, np.uint32), np.array([0.5]))
    return made


@pytest.mark.parametrize("count", [0, 2, LARGE // 8 - 1, LARGE // 8, 10**5])
def test_python_reads_what_a_kernel_wrote(sample, count):
    assert fill_from_a_kernel(sample, count) == count * (count - 1) + 1
    values, table = sample.values, sample.table
    for _ in range(3):
        fill(sample, count)
    assert (sample.count, bool(sample.filled), list(sample.flags)) == (count, count == 2, [False] * 3)
    assert np.array_equal(values, np.arange(count))
    assert np.array_equal(table, [np.zeros(count), np.arange(count)])
    assert sample.matrix.data == [0.5]


def test_memory_lasts_as_long_as_its_views_and_no_longer():
    sample = Sample()
    sample.matrix = Csc(*np.zeros((2, 1), np.uint32), np.zeros(1))
    fill(sample, 10**5)
    blocks = [weakref.ref(block) for key, block in sample._held.items() if isinstance(key, int)]
    assert len(blocks) == 3  # with the first block; the released array has gone
    view = sample.values
    gc.disable()
    try:
        del sample
        assert all(block() is not None for block in blocks)
        del view
        assert all(block() is None for block in blocks)
    finally:
        gc.enable()


def test_an_exception_unwinds_the_kernels(sample):
    with pytest.raises(KeyboardInterrupt):
        fill_from_a_kernel(sample, 3)
    with pytest.raises(TooLargeError, match="no memory left"):
        fill_from_a_kernel(sample, 2**55)


def test_addresses_are_never_copied(sample):
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(sample)
