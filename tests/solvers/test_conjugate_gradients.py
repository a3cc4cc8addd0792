import numpy as np
import pytest

from cism_py.kernels import WIDTH
from cism_py.parallel.communicator import Communicator
from cism_py.parallel.decomposition import Box
from cism_py.parallel.subdomain import Subdomain
from cism_py.solvers.stencil import CENTRE, ConjugateGradients, System, empty_matrix


@pytest.mark.parametrize("seed", range(3))
def test_solution_is_that_of_a_direct_solve_with_fixed_unknowns_left_at_zero(seed):
    rows, columns = 7, 11
    random = np.random.default_rng(seed)
    domain = Subdomain([Box(0, rows, 0, columns)], Communicator())
    block = np.array([[2.0, 0.5], [0.5, 1.0]])
    stencil = -np.ones(9)
    stencil[CENTRE] = 8.1
    matrix = empty_matrix(domain)
    matrix[:] = (stencil[:, None] * block.ravel())[:, :, None].repeat(WIDTH, axis=2)
    free, right_side = domain.zeros(2, dtype=bool), np.full((2, *domain.shape), np.nan)
    free[:, domain.owned] = random.random((2, rows * columns)) < 0.9
    right_side[free] = random.normal(size=free.sum())

    def ring(n):
        return sum(np.roll(np.eye(n), shift, axis=0) for shift in (-1, 0, 1))

    dense = np.kron(block, 9.1 * np.eye(rows * columns) - np.kron(ring(rows), ring(columns)))
    chosen = free[:, domain.owned].ravel()
    expected = np.linalg.solve(dense[chosen][:, chosen], right_side[free])

    solution, iterations = ConjugateGradients(domain).solve(
        System(domain.strips(), free, matrix, right_side), 1e-11, 99
    )
    assert iterations < 99
    np.testing.assert_allclose(solution[free], expected, atol=1e-9)
    assert not solution[~free & domain.owned].any()
