"""An inexact Newton iteration that falls back on Picard's, locally where it moves fast and globally where it fails."""

import math
import os
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cism_py.kernels import Booleans, Floats, Integers, Lanes, formula, kernel, lane_sum, prange, strip, where
from cism_py.parallel.subdomain import Subdomain
from cism_py.solvers.anderson import Anderson
from cism_py.solvers.stencil import ConjugateGradients, System

E = lambda k, d: float(os.environ.get(k, d))
LINEAR_REDUCTION = E("RED", 0.1)
MAX_LINEAR_ITERATIONS = 2000
# A step that raises the residual this far above the last few is halved.
ALLOWED_GROWTH = E("GROW", 2.0)
CAUTION = E("CAUTION", 9.0)


@formula
def trust(squared_change: Lanes, squared_size: Lanes) -> Lanes:
    """How much of Newton's correction to Picard's matrix to use, from the last local change of the iterate.

    The tangent of a stress that grows as a root of the strain rate overshoots when it is far from the solution.
    """
    return squared_size / (squared_size + CAUTION * squared_change)


class Problem(Protocol):
    """The iterate is a stack of plane vectors. The first is the unknown of the linear systems; the rest follow it."""

    iterate: Floats
    movement: Floats
    """The last change of the iterate."""
    counted: Booleans
    """The own points at which the iterate is not simply zero."""
    floors: Floats
    """For each vector, the size below which changes count absolutely."""
    residual_scale: float

    def linearise(self, newton: float) -> System:
        """The system for the next step: Newton's if `newton` is 1, Picard's if it is 0."""

    def propose(self, step: Floats, proposal: Floats) -> None:
        """The iterate after `step`."""


@dataclass
class Outcome:
    converged: bool = False
    iterations: int = 0
    linear_iterations: int = 0
    change: float = math.inf
    """The largest local relative change in the last iteration; infinite if the iterate is not finite."""


class Newton:
    def __init__(self, domain: Subdomain, components: int) -> None:
        self._domain = domain
        self._linear = ConjugateGradients(domain)
        self._anderson = Anderson(domain, components)
        self._proposal = domain.zeros(components)

    def solve(self, problem: Problem, tolerance: float, max_iterations: int) -> Outcome:
        """Iterate until no point changes by more than `tolerance` of its own size, and the forces balance as well.

        The first test sees one unconverged spot in a large domain. The second sees smooth errors, which a loose
        linear solve leaves almost unchanged.
        """
        outcome = Outcome()
        residuals: list[float] = []
        newton = 1.0
        self._anderson.forget()
        while outcome.iterations < max_iterations and not outcome.converged:
            outcome.iterations += 1
            system = problem.linearise(newton)
            residual = norm(self._domain, system.strips, system.free, system.right_side)
            if newton and len(residuals) > 1 and not residual <= ALLOWED_GROWTH * max(residuals[-3:]):
                if os.environ.get("TRACE"):
                    print("  back", residual / problem.residual_scale)
                problem.movement *= 0.5
                problem.iterate -= problem.movement
                self._anderson.forget()
                newton = 0.0
                continue
            residuals.append(residual)
            newton = 1.0

            step, count = self._linear.solve(system, LINEAR_REDUCTION, MAX_LINEAR_ITERATIONS)
            outcome.linear_iterations += count
            problem.propose(step, self._proposal)
            points = system.strips, problem.counted, problem.iterate
            if outcome.change > E("AA", 1e9):
                self._anderson.forget()
            outcome.change = self._anderson.record(*points, self._proposal, problem.floors)
            self._anderson.blend(*points, problem.movement)
            if os.environ.get("TRACE"):
                print(
                    f"  {outcome.iterations} res {residual / problem.residual_scale:.2e} change {outcome.change:.2e} cg {count}"
                )
            if not math.isfinite(residual + max(outcome.change, 0.0)):
                outcome.change = math.inf
                break
            outcome.converged = outcome.change <= tolerance and residual <= tolerance * problem.residual_scale
        return outcome


def norm(domain: Subdomain, strips: Integers, counted: Booleans, vectors: Floats) -> float:
    """The Euclidean norm of the counted components of a field of plane vectors."""
    terms = np.empty((len(strips), 1))
    _squares(strips, counted, vectors, terms)
    return math.sqrt(domain.sums(terms)[0])


@kernel
def _squares(strips: Integers, counted: Booleans, vectors: Floats, terms: Floats) -> None:
    for n in prange(len(strips)):
        j, i = strip(strips, n)
        x, y = where(counted[0, j, i], vectors[0, j, i], 0.0), where(counted[1, j, i], vectors[1, j, i], 0.0)
        terms[n, 0] = lane_sum(x * x + y * y)
