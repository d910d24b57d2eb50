"""Arithmetic on eight numbers at once, written as ordinary Python and compiled to the processor's vector instructions.

An equation runs once, while its kernel compiles, on `Lanes` that record each operation. That takes a fraction of the
time that numba needs to compile each equation as a function, and it never fails to vectorise.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils

LANES = 8
# Everything but the assumption of finite numbers: a computation that fails must come out as NaN.
FAST_MATH = ("contract", "reassoc", "arcp", "nsz")


def _operator(instruction: str, reflected: bool = False) -> Callable[[Lanes, Lanes | float], Lanes]:
    def apply(self: Lanes, other: Lanes | float) -> Lanes:
        left, right = (self.operand(other), self.value) if reflected else (self.value, self.operand(other))
        return Lanes(self.builder, getattr(self.builder, instruction)(left, right, flags=FAST_MATH))

    return apply


class Lanes:
    """`LANES` real numbers of one precision in a vector register."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __radd__ = _operator("fadd"), _operator("fadd", reflected=True)
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", reflected=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", reflected=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", reflected=True)

    def __neg__(self) -> Lanes:
        return Lanes(self.builder, self.builder.fneg(self.value))

    def __pow__(self, power: int) -> Lanes:
        return self if power == 1 else self ** (power // 2) * self ** (power - power // 2)

    @classmethod
    def every(cls, builder: Any, number: Any) -> Lanes:
        """One of the compiler's numbers in every lane."""
        single = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, ir.IntType(32)(0))
        return cls(builder, single).shuffled(cls(builder, single), [0] * LANES)

    @classmethod
    def at(cls, builder: Any, address: Any) -> Lanes:
        """The numbers from `address` on, which points to the first."""
        vector = builder.bitcast(address, ir.VectorType(address.type.pointee, LANES).as_pointer())
        return cls(builder, builder.load(vector, align=4))

    def store(self, address: Any) -> None:
        """Puts the numbers in memory from `address` on."""
        self.builder.store(self.value, self.builder.bitcast(address, self.value.type.as_pointer()), align=4)

    def shuffled(self, other: Lanes, order: list[int]) -> Lanes:
        """The lanes at the places `order`, where those of `other` follow its own."""
        places = ir.VectorType(ir.IntType(32), len(order))(order)
        return Lanes(self.builder, self.builder.shuffle_vector(self.value, other.value, places))

    def operand(self, other: Lanes | float) -> Any:
        """`other` as a vector of the compiler's."""
        return other.value if isinstance(other, Lanes) else self.value.type([float(other)] * LANES)


def if_above(left: Lanes, right: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """`then if left > right else otherwise`, in each lane."""
    above = left.builder.fcmp_ordered(">", left.value, left.operand(right))
    return Lanes(left.builder, left.builder.select(above, left.operand(then), left.operand(otherwise)))


def at_least(value: Lanes, floor: Lanes | float) -> Lanes:
    """The greater of the two, in each lane."""
    return if_above(value, floor, value, floor)


def at_most(value: Lanes, ceiling: Lanes | float) -> Lanes:
    """The lesser of the two, in each lane."""
    return if_above(value, ceiling, ceiling, value)


def sqrt(value: Lanes) -> Lanes:
    """The square root in each lane."""
    vector = value.value.type
    kind, name = ir.FunctionType(vector, [vector]), f"llvm.sqrt.v{LANES}{vector.element.intrinsic_name}"
    root = cgutils.get_or_insert_function(value.builder.module, kind, name)
    return Lanes(value.builder, value.builder.call(root, [value.value]))
