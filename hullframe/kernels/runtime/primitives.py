"""The primitives that kernels are written in: flat memory and 256-bit vectors ("lanes").

These definitions say what each means, and tests run them. `compiler.intrinsics` has machine code
for each.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]
Memory = NDArray[Any]
Lanes = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Twice the unit roundoff. Bounds count one EPS an operation, which leaves room for their own
# rounding and for second-order terms.
EPS = 2.0**-52
# Covers what underflow can lose in any sum that the kernels form.
TINY = 1e-150

KERNELS: dict[Callable[..., Any], bool] = {}
ENTRY_POINTS: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Mark a function as one that compiled code may call."""
    KERNELS[function] = False
    return function


def entry_point(function: Function) -> Function:
    """Mark a kernel that Python calls. Its annotations are its compiled signature."""
    ENTRY_POINTS.append(function)
    return kernel(function)


def inlined(function: Function) -> Function:
    """Mark a kernel that is too small to be worth a call."""
    KERNELS[function] = True
    return function


def new_heap() -> Ints:
    """Start a pool of memory. It lives until the calling function returns."""
    return np.zeros(1, np.int64)


def allocate(heap: Ints, count: int, dtype: Any) -> Memory:
    """Zeroed memory that lasts until `release(heap)`."""
    return np.zeros(count, dtype)


def release(heap: Ints) -> None:
    """Free all that was allocated on `heap`."""


def shift(memory: Memory, offset: int) -> Memory:
    return memory[offset:]


def prefetch(memory: Memory, offset: int) -> None:
    """Start fetching an entry that will be needed soon."""


def lane_count(memory: Memory) -> int:
    return 32 // memory.itemsize


def load(memory: Memory, offset: int) -> Lanes:
    return memory[offset : offset + 32 // memory.itemsize].copy()


def store(memory: Memory, offset: int, lanes: Lanes) -> None:
    memory[offset : offset + len(lanes)] = lanes


def splat(like: Memory, value: float) -> Lanes:
    """`value` in every lane, in the precision of `like`."""
    return np.full(32 // like.itemsize, value, like.dtype)


def store_singles(memory: Memory, offset: int, lanes: Lanes) -> None:
    """Round four doubles, and store them."""
    memory[offset : offset + 4] = lanes


def lanes_of(a: float, b: float, c: float, d: float) -> Lanes:
    return np.array([a, b, c, d], np.float64)


def greater_bits(left: Lanes, right: Lanes) -> int:
    """Bit i is set if lane i is greater on the left."""
    return int(np.packbits(left > right, bitorder="little")[0])


def rounded_down(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


def pick(left: Lanes, right: Lanes, if_greater: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left > right, if_greater, otherwise)


def magnitude(lanes: Lanes) -> Lanes:
    return np.abs(lanes)


def total(lanes: Lanes) -> float:
    """The sum of four lanes."""
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])


def top_lane(lanes: Lanes) -> int:
    """The first lane that holds the largest value."""
    return int(lanes.argmax())


def lane(lanes: Lanes, index: int) -> Any:
    return np.float64(lanes[index])


def bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


def bit_count(word: int) -> int:
    """How many of the 64 bits are set."""
    return (int(word) & (2**64 - 1)).bit_count()
