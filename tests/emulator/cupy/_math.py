"""Arithmetic on device arrays. It allows only float32, so that no step is quietly widened."""

import operator

import numpy as np
from emulation import current, machine

from cupy._array import ndarray


def _operand(value):
    if isinstance(value, ndarray) and value.dtype == np.float32:
        return value._here()
    if type(value) in (int, float):
        return value
    raise TypeError(f"only float32 on the device and Python's numbers may mix, not {value!r}")


def compute(function, *operands):
    machine.before("compute")
    machine.counts.update(["array operations", f"array operations on the {current.stream} stream"])
    with np.errstate(all="ignore"):
        values = np.asarray(function(*map(_operand, operands)))
    result = ndarray(values.shape, values.dtype)
    result._memory[...] = values
    return result


def _add_operator(name):
    function = getattr(operator, name)

    def in_place(array, other):
        array._here()[...] = compute(function, array, other)._memory
        return array

    setattr(ndarray, f"__{name}__", lambda array, other: compute(function, array, other))
    setattr(ndarray, f"__r{name}__", lambda array, other: compute(function, other, array))
    setattr(ndarray, f"__i{name}__", in_place)


for _name in ("add", "sub", "mul", "truediv", "matmul"):
    _add_operator(_name)
ndarray.T = property(lambda array: array._view(array._memory.T))
ndarray.__float__ = lambda array: float(array.get())


def minimum(x1, x2, out):
    out._here()[...] = compute(np.minimum, x1, x2)._memory
    return out


def fill_diagonal(a, val):
    np.fill_diagonal(_operand(a), _operand(val))


def vdot(a, b):
    return compute(np.vdot, a, b)
