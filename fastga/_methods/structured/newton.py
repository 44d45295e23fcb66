"""The KKT system of a Newton step: [[H + diag(p), J'], [J, -diag(d)]]."""

import numpy as np

from ...kernels.plumbing.arrays import Reals
from ...kernels.sparse.ldl import Columns, add_product, count_factor, factor_rows, solve_factored
from .matrix import Matrix, Positions, dot, join
from .resumable import Work
from .running_sums import unfold

_MOST_ENTRIES = 60_000_000  # Of a factor, at 12 bytes each.
_EFFORT = 10_000_000  # Multiplications between pauses.
_REGULARISATION = 1e-10  # Relative. It stands in for pivoting, and refinement removes it.
_REFINEMENTS, _REFINED = 10, 1e-22  # The latter is of the squared residual, over the first.
_LEAST_GAIN, _SINGULAR = 0.1, 1e-8  # Shares of it that a refinement must remove, and must reach.
_DENSE_DEGREE = 40  # A dense line has more entries than this, and than twice the size's root.


class TooDense(Exception):
    """The factors would not fit in memory."""


class NewtonSystem:
    """Factors one system after another, and orders them anew only when the pattern changes."""

    def __init__(self) -> None:
        self._pattern: tuple[Positions, ...] = ()
        self._order: Positions = np.empty(0, np.intp)
        self._given: Matrix | None = None

    def _analyse(self, hessian: Matrix, jacobian: Matrix) -> Work[None]:
        from scipy.sparse import csc_array

        pattern = hessian.rows, hessian.columns, jacobian.rows, jacobian.columns
        size = sum(jacobian.shape)
        alike = bool(self._pattern) and size == len(self._order)
        if alike and all(map(np.array_equal, pattern, self._pattern)):
            return
        self._pattern = ()
        self._off_diagonal = hessian.rows != hessian.columns
        rows = np.r_[hessian.rows[self._off_diagonal], jacobian.rows + jacobian.shape[1]]
        columns = np.r_[hessian.columns[self._off_diagonal], jacobian.columns]
        self._order = _fill_reducing_order(rows, columns, size)
        yield None
        self._place = np.argsort(self._order)
        rows = np.r_[self._place, self._place[rows]]
        columns = np.r_[self._place, self._place[columns]]
        positions = np.minimum(rows, columns), np.maximum(rows, columns)
        upper = csc_array((np.arange(len(rows)), positions), (size, size))
        self._source = upper.data
        self._upper = Columns(
            upper.indptr.astype(np.int64), upper.indices.astype(np.uint32), np.empty(len(rows))
        )
        yield None
        self._parent, counts, seen = np.empty((3, size), np.int64)
        count_factor(self._upper, self._parent, counts, seen)
        starts = np.r_[0, np.cumsum(counts)]
        if starts[-1] > _MOST_ENTRIES:
            raise TooDense
        self._factor = Columns(starts, np.empty(starts[-1], np.uint32), np.empty(starts[-1]))
        self._pattern = pattern

    def factor(
        self, hessian: Matrix, jacobian: Matrix, primal: Reals, dual: Reals, least: Reals
    ) -> Work[bool]:
        """Return whether the inertia is that of a minimum. ``hessian`` is an upper triangle.

        ``least`` is each variable's typical curvature, for where the diagonal shows none.
        """
        if self._given is not jacobian:
            self._given, self._unfolded = jacobian, unfold(jacobian)
            yield None
        if added := len(self._unfolded.sums):
            least = np.r_[least, jacobian.lengths(least**-0.5)[self._unfolded.sums] ** -2]
            primal, dual = np.pad(primal, (0, added)), np.pad(dual, (0, added))
        jacobian = self._unfolded.matrix
        yield from self._analyse(hessian, jacobian)
        primal, own = primal.copy(), ~self._off_diagonal
        primal[hessian.rows[own]] += hessian.entries[own]
        curvature = np.maximum(np.abs(primal), least)
        schur = jacobian.lengths(curvature**-0.5) ** 2  # The Schur complement's diagonal, roughly.
        schur[schur + dual == 0] = 1.0
        shift = _REGULARISATION * join(least, -schur)
        entries = join(
            join(primal, -dual) + shift, hessian.entries[self._off_diagonal], jacobian.entries
        )
        self._upper.entries[:] = entries[self._source]
        self._shift = shift[self._order]
        self._weights = 1 / join(curvature, schur + dual)[self._order]
        self._terms: tuple[Reals, Reals, Reals] | None = None
        size, done = len(shift), 0
        self._pivots, row = np.zeros((2, size))
        work = np.empty((3, size), np.int64)
        while done < size:
            done = factor_rows(
                self._upper, self._parent, self._factor, self._pivots, row, work, done, _EFFORT
            )
            yield None
            if (self._pivots < 0).sum() > len(dual):
                return False
        return bool(np.isfinite(self._pivots).all() and (self._pivots > 0).sum() == len(primal))

    def add_terms(self, vectors: Reals, signs: Reals) -> Work[None]:
        """Add sign v v' to H for each row v, by Woodbury's identity."""
        terms = np.pad(vectors, ((0, 0), (0, len(self._order) - vectors.shape[1])))[:, self._order]
        solved = np.ascontiguousarray(terms).copy()
        for vector in solved:
            solve_factored(self._factor, self._pivots, vector)
            yield None
        small = np.diag(signs) + np.einsum("ik,jk->ij", terms, solved)
        if np.isfinite(small).all():
            self._terms = terms, signs, np.einsum("ij,ik->jk", np.linalg.pinv(small), solved)

    def _precondition(self, right: Reals) -> Reals:
        x = right.copy()
        solve_factored(self._factor, self._pivots, x)
        if self._terms:
            terms, _, corrections = self._terms
            x -= np.einsum("i,ik->k", np.einsum("ik,k->i", terms, x), corrections)
        return x

    def _times(self, x: Reals) -> Reals:
        total = -self._shift * x
        add_product(self._upper, x, total)
        if self._terms:
            terms, signs, _ = self._terms
            total += np.einsum("i,ik->k", signs * np.einsum("ik,k->i", terms, x), terms)
        return total

    def solve(self, primal: Reals, dual: Reals) -> Work[tuple[Reals, Reals]]:
        """Return both parts of the solution, given those of the right-hand side."""
        added = np.zeros(len(self._unfolded.sums))
        right = np.concatenate([primal, added, dual, added])[self._order]
        x = (yield from self._refined(right))[self._place]
        return x[: len(primal)], x[len(primal) + len(added) :][: len(dual)]

    def _refined(self, right: Reals) -> Work[Reals]:
        """Solve by generalised conjugate residuals, for as long as they pay.

        They do not if the rows contradict each other. The regularised solution is then of more use.
        """
        x, weights = self._precondition(right), self._weights
        residual = right - self._times(x)
        earlier: list[tuple[Reals, Reals]] = []
        for _ in range(_REFINEMENTS):
            before = dot(residual, weights * residual)
            if not before > _REFINED * dot(right, weights * right):
                break
            yield None
            step = self._precondition(residual)
            image = self._times(step)
            for old_step, old_image in earlier:
                overlap = dot(image, weights * old_image)
                step, image = step - overlap * old_step, image - overlap * old_image
            length = np.sqrt(dot(image, weights * image))
            step, image = step / length, image / length
            share = dot(residual, weights * image)
            if not (share**2 > _LEAST_GAIN * before and length**2 > _SINGULAR * before):
                break
            x, residual = x + share * step, residual - share * image
            earlier.append((step, image))
        return x


def _fill_reducing_order(rows: Positions, columns: Positions, size: int) -> Positions:
    """Return SuperLU's minimum degree order, with the dense lines last, as they would slow it."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spilu

    degrees = np.bincount(rows, minlength=size) + np.bincount(columns, minlength=size)
    dense = degrees > max(_DENSE_DEGREE, 2 * size**0.5)
    kept, diagonal = ~(dense[rows] | dense[columns]), np.arange(size)
    positions = np.r_[diagonal, rows[kept]], np.r_[diagonal, columns[kept]]
    entries = np.r_[np.ones(size), np.full(kept.sum(), 1e-9)]
    pattern = csc_array((entries, tuple(p.astype(np.intc) for p in positions)), (size, size))
    # SciPy gives the order only with factors, so ask for ones that drop every entry.
    factors = spilu(
        pattern,
        drop_tol=0.5,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return np.lexsort((factors.perm_c, np.where(dense, degrees, 0)))
