"""The types of arguments, and their checks."""
import operator
import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy
from numpy.typing import ArrayLike, NDArray

from ._native import Series
from .errors import InputError

Value: TypeAlias = float | Series
Node: TypeAlias = str | int
File: TypeAlias = str | os.PathLike[str]
Reals: TypeAlias = NDArray[numpy.float64]
Complexes: TypeAlias = NDArray[numpy.complex128]
Message: TypeAlias = tuple[str, str, str]  # the severity, the text, and all of it as the program prints it
End: TypeAlias = tuple[int | str, float | None]  # of a path: a node's number or a word, and an open end's gap


def real(value: Any) -> float:
    """float() would also read text, and drop the imaginary part of a NumPy number."""
    if isinstance(value, (str, bytes, complex, numpy.complexfloating)):
        raise TypeError(f"a real number is needed, and not {value!r}")
    return float(value)


def optional_real(value: Any) -> float | None:
    return None if value is None else real(value)


def reals(what: str, values: ArrayLike) -> Reals:
    array = numpy.asarray(values)
    if array.dtype.kind not in "fiu" or array.ndim > 1:
        raise InputError(f"{what} must be one list of real numbers")
    return numpy.ascontiguousarray(array, dtype=numpy.float64)


def whole(what: str, value: int, least: int = 1, most: int = 2**31 - 1) -> int:
    if not least <= operator.index(value) <= most:
        raise InputError(f"{what} must lie between {least} and {most}, and is {value}")
    return operator.index(value)


def node_name(node: Node) -> str:
    return node if isinstance(node, str) else str(operator.index(node))


def node_names(nodes: Node | Iterable[Node]) -> list[str]:
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        return [node_name(nodes)]
    return [node_name(node) for node in nodes]
