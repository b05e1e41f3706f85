"""Records point at the arrays that they are given."""

import numpy as np
import pytest

from mwc_gpu.jit.record import Record, Words


class Holder(Record):
    words: Words


@pytest.mark.parametrize("is_writable", [True, False])
@pytest.mark.parametrize("shape", [(1,), (3, 5), (0,), (4, 0)])
def test_a_field_holds_its_arrays_address(shape, is_writable):
    array = np.zeros(100, np.int64)[7 : 7 + np.prod(shape)].reshape(shape)
    array.flags.writeable = is_writable
    assert Holder(words=array)._struct.words == array.ctypes.data
