"""The V-cycle on awkward grids, and its effect on an ice shelf."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from cism_py.ice_sheet import DIAGNOSIS
from cism_py.solvers.stencil import ConjugateGradients
from cism_py.state import Place, State
from tests.launch import python
from tests.solvers.systems import Membrane
from tests.support import Bench

SHAPES = [(1, 1), (2, 3), (1, 90), (75, 2), (13, 15), (16, 12), (3, 61)]


def holey(shape, seed=0):
    return Membrane((np.random.default_rng(seed).random(shape) < 0.8) | (shape == (1, 1)), seed)


@pytest.mark.parametrize("shape", SHAPES)
def test_cycle_is_symmetric_and_reduces_every_error(shape):
    """With Galerkin's coarse matrices, and with no others, the eigenvalues of cycle × matrix lie in (0, 1]."""
    membrane = holey(shape)
    multigrid, free = membrane.multigrid(), membrane.stored(membrane.free)
    cycle = []
    for unit in np.eye(free.sum()):
        right_side = membrane.domain.zeros(2)
        right_side[free] = unit
        result = multigrid.cycle(right_side)
        assert not result[~free & membrane.domain.owned].any()
        cycle.append(result[free])
    np.testing.assert_allclose(cycle, np.transpose(cycle), atol=1e-9 * np.max(cycle))
    eigenvalues = np.linalg.eigvals(cycle @ membrane.sparse()).real
    assert eigenvalues.min() > 0
    assert eigenvalues.max() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("shape", [(37, 53), (64, 32), (5, 301)])
def test_conjugate_gradients_turn_to_multigrid_and_reach_the_direct_solution(shape):
    membrane = holey(shape)
    solver, system = ConjugateGradients(membrane.domain), membrane.system()
    solution, iterations = solver.solve(system, 1e-10, 500)
    assert solver.uses_multigrid
    assert iterations < 500
    expected = spsolve(membrane.sparse().tocsc(), membrane.load[membrane.free])
    np.testing.assert_allclose(solution[system.free], expected, atol=1e-7 * np.abs(expected).max())


def test_a_system_that_jacobi_solves_quickly_gets_no_coarse_levels(monkeypatch):
    membrane = holey((37, 53))
    membrane.stencil[1, 1] += 100 * np.eye(2)[:, :, None, None]
    monkeypatch.delattr("cism_py.solvers.stencil.Multigrid")
    _, iterations = ConjugateGradients(membrane.domain).solve(membrane.system(), 1e-6, 500)
    assert 0 < iterations < ConjugateGradients.patience


def test_cycle_has_the_same_bits_on_any_ranks_and_threads():
    expected = python("-m", "tests.solvers.systems").stdout
    assert all(int(count) > 0 for count in expected.split()[::2])
    for ranks, threads in ((2, 2), (5, 1)):
        assert python("-m", "tests.solvers.systems", ranks=ranks, threads=threads).stdout == expected


def confined_shelf(approximation, cells):
    """A square shelf of 200 km that is held on three sides. Returns its nonlinear and linear iterations from rest."""
    spacing = 200e3 / cells
    sections = {
        "grid": {"ewn": cells + 5, "nsn": cells + 4, "dew": spacing, "dns": spacing, "upn": 3},
        "options": {"flow_law": "constant", "temperature": "fixed"},
        "ho_options": {"which_ho_approx": approximation, "which_ho_gradient_margin": "ice_only"},
        "parameters": {"default_flwa": 5.7e-18},
    }
    settings = Bench(**sections).settings
    bench = Bench(*(process for process in DIAGNOSIS if process.is_chosen(settings)), **sections)
    x, y = (np.array(bench.coordinates()) - 2 * spacing) / 200e3
    bench[State.bed] = -2000
    bench[State.thickness] = np.where((x > 0) & (x < 1) & (y > 0) & (y < 1), 500, 0)
    x, y = np.round(np.array(bench.coordinates(Place.VERTEX)) / spacing) - 2
    bench[State.prescribed] = (x == 0) | (x == cells) | (y == cells)
    bench.advance()
    assert bench[State.unconverged_solves] == 0
    return bench[State.nonlinear_iterations], bench[State.linear_iterations]


@pytest.mark.parametrize(("approximation", "cells"), [("ssa", 40), ("blatter_pattyn", 24)])
def test_refining_the_confined_shelf_twice_less_than_doubles_the_linear_iterations(approximation, cells):
    (_, coarse), (_, fine) = confined_shelf(approximation, cells), confined_shelf(approximation, 4 * cells)
    assert fine < 2 * coarse


def test_without_multigrid_they_would_more_than_double(monkeypatch):
    monkeypatch.setattr(ConjugateGradients, "patience", 10**6)
    assert confined_shelf("ssa", 160)[1] > 2 * confined_shelf("ssa", 40)[1]
