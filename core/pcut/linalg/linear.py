"""Bounded linear algebra on a graph's matrices."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from pcut.compiled import compiled
from pcut.errors import SolveError

# Blocks of vectors are held as panels of shape (n_panels, n, PANEL): one pass over the matrix
# serves a panel, whose sums stay in registers.
PANEL = 4
# Smaller entries of a normalised matrix are below the rounding of its diagonal.
NEGLIGIBLE = 1e-15
MOST_DENSE_NODES = 3000
# A graph of low-dimensional data has a narrow band, and factors cheaply at any size.
MOST_BAND_FLOPS = 2e10
FEW_GRADIENT_STEPS, MOST_GRADIENT_STEPS = 150, 2000
# A gradient step takes as long, for each entry and panel, as so many flops of factoring a band.
STEP_FLOPS = 20

Solver = Callable[[np.ndarray], np.ndarray]


def to_panels(vectors: np.ndarray) -> np.ndarray:
    n_nodes, count = vectors.shape
    padded = np.zeros((n_nodes, -(-count // PANEL) * PANEL))
    padded[:, :count] = vectors
    return np.ascontiguousarray(padded.reshape(n_nodes, -1, PANEL).transpose(1, 0, 2))


def from_panels(panels: np.ndarray, count: int) -> np.ndarray:
    return panels.transpose(1, 0, 2).reshape(panels.shape[1], -1)[:, :count]


def kernel_arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unsigned indices spare compiled loops the check for negative ones."""
    indptr, indices = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return indptr.view(np.uint32), indices.view(np.uint32), matrix.data


@compiled
def recur(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    current: np.ndarray,
    previous: np.ndarray,
    factors: tuple[float, float, float],
) -> None:
    """Overwrite panel `previous` with a·M·current + b·current + c·previous."""
    a, b, c = factors
    for node in range(len(current)):
        sum0 = sum1 = sum2 = sum3 = 0.0
        for edge in range(indptr[node], indptr[node + 1]):
            weight, other = data[edge], indices[edge]
            sum0 += weight * current[other, 0]
            sum1 += weight * current[other, 1]
            sum2 += weight * current[other, 2]
            sum3 += weight * current[other, 3]
        previous[node, 0] = a * sum0 + b * current[node, 0] + c * previous[node, 0]
        previous[node, 1] = a * sum1 + b * current[node, 1] + c * previous[node, 1]
        previous[node, 2] = a * sum2 + b * current[node, 2] + c * previous[node, 2]
        previous[node, 3] = a * sum3 + b * current[node, 3] + c * previous[node, 3]


def multiply(matrix: sparse.csr_array, vectors: np.ndarray) -> np.ndarray:
    panels = to_panels(vectors)
    products = np.zeros_like(panels)
    for panel, product in zip(panels, products, strict=True):
        recur(*kernel_arrays(matrix), panel, product, (1.0, 0.0, 0.0))
    return from_panels(products, vectors.shape[1])


def normalized(adjacency: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """D^-½ W D^-½ and the degrees. A lone node has degree 1."""
    degrees = adjacency @ np.ones(adjacency.shape[0])
    degrees[degrees == 0] = 1
    roots = degrees**-0.5
    data = adjacency.data * (np.repeat(roots, np.diff(adjacency.indptr)) * roots[adjacency.indices])
    parts = data, adjacency.indices.copy(), adjacency.indptr
    return sparse.csr_array(parts, adjacency.shape), degrees


def pruned(matrix: sparse.csr_array) -> sparse.csr_array:
    """Without negligible entries, whose products would be slow subnormal numbers."""
    if matrix.nnz == 0 or np.abs(matrix.data).min() >= NEGLIGIBLE:
        return matrix
    matrix = matrix.copy()
    matrix.data[np.abs(matrix.data) < NEGLIGIBLE] = 0
    matrix.eliminate_zeros()
    return matrix


def bandwidth(matrix: sparse.csr_array) -> float:
    """The root-mean-square band of the rows, once reordered to narrow it."""
    places = np.argsort(csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True))
    linked = np.flatnonzero(np.diff(matrix.indptr))
    if not len(linked):
        return 0.0
    firsts = np.minimum.reduceat(places[matrix.indices], matrix.indptr[linked])
    return float(np.sqrt(np.mean(np.maximum(places[linked] - firsts, 0) ** 2.0)))


def factor(matrix: sparse.csr_array, shift: float) -> Solver | None:
    """A solver for the positive definite shift·I - matrix, or None if that would cost too much."""
    n_nodes = matrix.shape[0]
    band = bandwidth(matrix) if n_nodes > 500 else n_nodes
    try:
        if n_nodes <= MOST_DENSE_NODES and band > n_nodes / 10:
            system = (-matrix).toarray().T
            system[np.diag_indices(n_nodes)] += shift
            cholesky = linalg.cho_factor(system, lower=True, overwrite_a=True, check_finite=False)
            return lambda right: linalg.cho_solve(cholesky, right, check_finite=False)
        if n_nodes * band**2 > MOST_BAND_FLOPS:
            return None
        system = (shift * sparse.eye_array(n_nodes) - matrix).tocsc()
        lower_upper = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except (linalg.LinAlgError, RuntimeError) as error:
        raise SolveError("the graph's matrix is singular") from error
    return lower_upper.solve


def conjugate_gradients(
    matrix: sparse.csr_array, shift: float, right: np.ndarray, tolerance: float, steps: int
) -> np.ndarray | None:
    """Solve (shift·I - matrix) x = right for every column, or return None after `steps`."""
    panels = to_panels(right)
    for panel in panels:
        if not _gradient_steps(*kernel_arrays(matrix), shift, panel, tolerance, steps):
            return None
    return from_panels(panels, right.shape[1])


@compiled
def _gradient_steps(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    shift: float,
    panel: np.ndarray,
    tolerance: float,
    steps: int,
) -> bool:
    """Replace a panel of right-hand sides by their solutions."""
    residual, direction, product = panel.copy(), panel.copy(), np.zeros(panel.shape)
    panel[:] = 0
    # Loops over the columns compile faster than arithmetic on arrays would.
    first = squares = _column_dots(residual, residual)
    length, turn = np.zeros(PANEL), np.zeros(PANEL)
    for _ in range(steps):
        n_solved = 0
        for column in range(PANEL):
            n_solved += squares[column] <= first[column] * tolerance**2 + 1e-299
        if n_solved == PANEL:
            return True
        recur(indptr, indices, data, direction, product, (-1.0, shift, 0.0))
        curvature = _column_dots(direction, product)
        for column in range(PANEL):
            length[column] = squares[column] / curvature[column]
        for node in range(len(panel)):
            for column in range(PANEL):
                panel[node, column] += length[column] * direction[node, column]
                residual[node, column] -= length[column] * product[node, column]
        before, squares = squares, _column_dots(residual, residual)
        for column in range(PANEL):
            turn[column] = squares[column] / before[column]
        for node in range(len(panel)):
            for column in range(PANEL):
                direction[node, column] *= turn[column]
                direction[node, column] += residual[node, column]
    return False


@compiled
def _column_dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    # Starting above zero keeps an empty column from dividing zero by zero.
    dots = np.full(PANEL, 1e-300)
    for node in range(len(left)):
        for column in range(PANEL):
            dots[column] += left[node, column] * right[node, column]
    return dots


def solver(matrix: sparse.csr_array, shift: float, tolerance: float = 1e-8) -> Solver:
    """Solve with shift·I - matrix: by gradient steps while those cost less than factoring would."""
    direct: list[Solver | None] = []
    flops = matrix.shape[0] * bandwidth(matrix) ** 2

    def solve(right: np.ndarray) -> np.ndarray:
        if not direct:
            step_flops = STEP_FLOPS * max(matrix.nnz, 1) * -(-right.shape[1] // PANEL)
            steps = int(np.clip(flops / step_flops, FEW_GRADIENT_STEPS, MOST_GRADIENT_STEPS))
            solution = conjugate_gradients(matrix, shift, right, tolerance, steps)
            if solution is not None:
                return solution
            direct.append(factor(matrix, shift))
        if direct[0] is not None:
            return direct[0](right)
        solution = conjugate_gradients(matrix, shift, right, tolerance, MOST_GRADIENT_STEPS)
        if solution is None:
            raise SolveError(f"the linear solve did not converge in {MOST_GRADIENT_STEPS} steps")
        return solution

    return solve
