"""Solves (G + s C) [x; u] = 0 for x at many frequencies s, and reads out y = (L + s M) [x; u].

A large circuit is projected on a rational Krylov space, x = V z: a few moments at each of a few of the
sweep's own frequencies, the next always where the outputs are least settled. The small model goes to
Hessenberg-triangular form, where a frequency costs O(r^2) (Benner's paper, section 3). It is accepted
when one more exact solve, at its largest residual, changes no output. If it will not settle, every
frequency is solved exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from cosim._circuit import Floats
from cosim._equations.equations import Sparse
from reducers import DescriptorSystem, ReductionError

Complexes: TypeAlias = NDArray[np.complex128]

FEWEST_PROJECTED = 300  # unknowns; below, a factorisation costs no more than a round of projection
MOMENTS = 8  # at each frequency: together about the cost of its factorisation
MOST_SHARE, MOST_ORDER = 0.2, 400  # of the frequencies, and of the model, before projection is given up
DEPTH = 1e-9  # of an output's peak: how far down it is held to its own size
ROUND_OFF = 1e-13
SKETCH, FEW_OUTPUTS = 16, 256


class Pencil(NamedTuple):
    """G + s C. The columns are the unknowns, then the inputs."""

    G: Sparse
    C: Sparse

    def times(self, s: Complexes, x: Complexes) -> Complexes:
        return self.G @ x + s * (self.C @ x)


class Response(NamedTuple):
    values: Complexes  # frequencies x outputs
    order: int
    factorizations: int


class _Exact:
    """Sparse LU at any frequency, with the rows scaled and the ordering of the first."""

    def __init__(self, system: Pencil, outputs: Pencil, drive: Complexes) -> None:
        self.size, self.count = system.G.shape[0], 0
        self.G, self.C = (M[:, : self.size] for M in system)
        self.b_G, self.b_C = (-(M[:, self.size :] @ drive) for M in system)
        self._outputs, self._drive = outputs, drive
        self._both = sparse.csc_array(self.G + 1j * self.C)  # on one pattern
        self._row_sizes = abs(self.G).sum(axis=1), abs(self.C).sum(axis=1)
        self._order: NDArray[np.intp] | None = None

    def row_scale(self, s: complex) -> Floats:
        return 1 / np.maximum(self._row_sizes[0] + abs(s) * self._row_sizes[1], 1e-300)

    def factor(self, s: complex) -> Callable[[Complexes], Complexes]:
        both, order = self._both, self._order
        scale = self.row_scale(s) if order is None else self.row_scale(s)[order]
        entries = (both.data.real + s * both.data.imag) * scale[both.indices]
        matrix = sparse.csc_array((entries, both.indices, both.indptr), both.shape)
        try:
            lu = splu(
                matrix, "MMD_AT_PLUS_A" if order is None else "NATURAL", 0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise np.linalg.LinAlgError(f"the matrix is singular at {abs(s) / (2 * np.pi):g} Hz") from None
        self.count += 1
        if order is None:
            self._order = np.argsort(lu.perm_c)
            self._both = sparse.csc_array(both[self._order][:, self._order])
            self._both.sort_indices()
            self._back = lu.perm_c.copy()
            return lambda b: lu.solve(scale * b)
        return lambda b: lu.solve(scale * b[order])[self._back]

    def outputs(self, s: complex, x: Complexes) -> Complexes:
        return self._outputs.times(np.asarray(s), np.append(x, self._drive))

    def at(self, s: complex) -> Complexes:
        return self.outputs(s, self.factor(s)(self.b_G + s * self.b_C) if self.size else self.b_G)


def _moments(exact: _Exact, s: complex) -> Complexes:
    """The solution at s, then an orthonormal basis of its derivatives by s (Arnoldi)."""
    solve, vectors = exact.factor(s), np.zeros((MOMENTS, exact.size), complex)
    vectors[0] = solve(exact.b_G + s * exact.b_C)
    for k in range(1, MOMENTS):
        new = solve((k == 1) * exact.b_C - exact.C @ vectors[k - 1])
        for _ in range(2):
            new -= (vectors[1:k].conj() @ new) @ vectors[1:k]
        vectors[k] = new / (np.linalg.norm(new) or 1.0)
    return vectors.T


def _extended(V: Floats, vectors: Complexes) -> Floats:
    """V, with what is new in the real and the imaginary parts."""
    block = np.hstack([vectors.real, vectors.imag])
    block /= np.maximum(np.linalg.norm(block, axis=0), 1e-300)
    for least in (ROUND_OFF, 0.5):  # the second pass restores the orthogonality that cancellation cost
        block, sizes, _ = np.linalg.svd(block - V @ (V.T @ block), full_matrices=False)
        block = block[:, sizes > least]
    return np.hstack([V, block])


class _Model:
    """The Galerkin projection on V, solved at every frequency."""

    def __init__(self, exact: _Exact, V: Floats, s: Complexes) -> None:
        self.V, self._s, self._exact = V, s, exact
        self._GV, self._CV = exact.G @ V, exact.C @ V
        inputs = np.column_stack([exact.b_G.real, exact.b_G.imag, exact.b_C.real, exact.b_C.imag])
        small = DescriptorSystem(V.T @ self._CV, -V.T @ self._GV, V.T @ inputs, np.eye(V.shape[1]))
        weights = np.column_stack([s**0, 1j * s**0, s, 1j * s])
        self._z = np.einsum("fri,fi->rf", small.frequency_response(s.imag), weights)

    def read(self, outputs: Pencil, drive: Complexes, at: slice = slice(None)) -> Complexes:
        """Outputs x frequencies."""
        size, z = len(self.V), self._z[:, at]
        G, C = ((M[:, :size] @ self.V) @ z + (M[:, size:] @ drive)[:, None] for M in outputs)
        return G + self._s[at] * C

    def residuals(self) -> Floats:
        """By frequency, relative to the terms that cancel in it, and estimated from a few random rows."""
        exact, s, z = self._exact, self._s, self._z
        rows = np.random.default_rng(0).standard_normal((SKETCH, exact.size)) * exact.row_scale(
            s[len(s) // 2]
        )
        G, C = (rows @ M @ z - (rows @ b)[:, None] for M, b in ((self._GV, exact.b_G), (self._CV, exact.b_C)))
        return np.linalg.norm(G + s * C, axis=0) / (np.linalg.norm(z, axis=0) + 1e-300)


def _misfit(values: Complexes, truth: Complexes, peaks: Floats, noise: Floats, tol: float) -> Floats:
    """By frequency, the worst output's, in tolerances."""
    allowed = tol * np.maximum(abs(truth), DEPTH * peaks[:, None]) + noise + 1e-300
    return (abs(values - truth) / allowed).max(axis=0, initial=0.0)


def _projected(exact: _Exact, outputs: Pencil, drive: Complexes, s: Complexes, tol: float) -> Response | None:
    count = outputs.G.shape[0]  # the named outputs come last, and a sample stands for the others
    rows = np.union1d(np.arange(0, count, count // FEW_OUTPUTS + 1), np.arange(count)[-FEW_OUTPUTS:])
    few, V = Pencil(outputs.G[rows], outputs.C[rows]), np.zeros((exact.size, 0))
    gains = [abs(M).sum(axis=1)[:, None] for M in outputs]
    unsampled, point, before, settled = np.ones(len(s), bool), len(s) - 1, None, False
    model: _Model | None = None
    while exact.count < MOST_SHARE * len(s) and V.shape[1] < min(MOST_ORDER, exact.size / 2):
        vectors, unsampled[point] = _moments(exact, s[point]), False
        noise = ROUND_OFF * max(abs(vectors[:, 0]).max(), abs(drive).max()) * (gains[0] + abs(s) * gains[1])
        V = _extended(V, vectors)
        last, model = model, _Model(exact, V, s)
        now = model.read(few, drive)
        if last is None or before is None:
            point, before = len(s) // 4, now
            continue
        change = _misfit(before, now, abs(now).max(axis=1), noise[rows], tol)
        if settled and change.max() <= 1:
            values, truth = model.read(outputs, drive), exact.outputs(s[point], vectors[:, 0])[:, None]
            foreseen = last.read(outputs, drive, slice(point, point + 1))
            if _misfit(foreseen, truth, abs(values).max(axis=1), noise[:, [point]], tol)[0] <= 1:
                return Response(values.T, V.shape[1], exact.count)
        before, settled = now, True
        point = int(np.argmax(unsampled * (change if change.max() > 1 else model.residuals())))
    return None


def sweep(system: Pencil, outputs: Pencil, drive: Complexes, s: Complexes, tol: float | None) -> Response:
    """`s` is imaginary and rising. With no `tol`, nothing is projected."""
    exact = _Exact(system, outputs, drive)
    if not drive.any():
        return Response(np.zeros((len(s), outputs.G.shape[0]), complex), exact.size, 0)
    if tol is not None and exact.size >= FEWEST_PROJECTED and MOST_SHARE * len(s) > 2:
        try:
            if found := _projected(exact, outputs, drive, s, tol):
                return found
        except (ReductionError, ValueError):  # the model is singular, which the circuit need not be
            pass
    return Response(np.array([exact.at(point) for point in s]), exact.size, exact.count)
