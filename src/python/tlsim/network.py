"""Measured or simulated S-parameters as an element."""
import math
import os

import numpy
from numpy.typing import ArrayLike

from . import _native
from ._values import File, real, reals
from .errors import InputError


class FittedNetwork:
    """S-parameters as a stable rational model, for Circuit.add_network. It is passive if the data are.

    `s[point, row, column]` belongs to the rising frequencies `f`, and `z0` is the reference resistance of
    all ports or of each. A result is not trusted if the fit is poor, or if it lies outside the data.
    """

    def __init__(self, f: ArrayLike, s: ArrayLike, z0: ArrayLike = 50) -> None:
        matrices = numpy.ascontiguousarray(s, dtype=numpy.complex128)
        if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2]:
            raise InputError("s must have the shape (points, ports, ports)")
        references = reals("z0", z0)
        if references.size == 1:
            references = numpy.full(matrices.shape[1], references[0])
        if references.size != matrices.shape[1]:
            raise InputError("z0 must be one number, or one for each port")
        self._network = _native.fit_network(reals("the frequencies", f), matrices.ravel(), references)

    @classmethod
    def load(cls, file: File, fmin: float = 0, fmax: float = math.inf) -> "FittedNetwork":
        """From the points of a Touchstone file that lie between two frequencies."""
        network = cls.__new__(cls)
        network._network = _native.load_network(os.fsencode(file), real(fmin), real(fmax))
        return network

    @property
    def ports(self) -> int:
        """How many it has."""
        return self._network.ports()

    @property
    def error(self) -> float:
        """The rms distance of the model's entries of S from the data, noise included."""
        return self._network.error()

    @property
    def passive(self) -> bool:
        """Whether it gives out no power, at any frequency."""
        return self._network.passive()

    def __repr__(self) -> str:
        return f"<FittedNetwork of {self.ports} port(s), with an error of {self.error:.2g}>"
