"""Plane systems with irregular masks, the same for any number of ranks. As a program, prints a digest of solutions."""

import hashlib

import numpy as np
import scipy.sparse

from cism_py.kernels import WIDTH
from cism_py.parallel.communicator import Communicator, world
from cism_py.parallel.decomposition import decompose
from cism_py.parallel.subdomain import Subdomain
from cism_py.solvers.multigrid import Multigrid
from cism_py.solvers.stencil import System, empty_matrix


class Membrane:
    """Random elements on the cells of a mask, a weak spring at each point, and some fixed unknowns."""

    def __init__(self, cells, seed=0, communicator=None):
        random = np.random.default_rng(seed)
        self.shape = cells.shape
        self.stencil = np.zeros((3, 3, 2, 2, *self.shape))
        strain = random.normal(size=(5, 4, 2, *self.shape))
        strain -= strain.mean(axis=1, keepdims=True)
        elements = np.einsum("sacyx,sbdyx->abcdyx", strain, strain) * cells
        for a, b in np.ndindex(4, 4):
            (row, column), (far_row, far_column) = divmod(a, 2), divmod(b, 2)
            rolled = np.roll(elements[a, b], (row, column), axis=(-2, -1))
            self.stencil[1 + far_row - row, 1 + far_column - column] += rolled
        touched = self.stencil[1, 1, 0, 0] > 0
        self.stencil[1, 1] += 1e-3 * np.eye(2)[:, :, None, None]
        self.free = touched & (random.random((2, *self.shape)) > 0.02)
        self.load = random.normal(size=self.free.shape) * self.free

        communicator = communicator or Communicator()
        self.domain = Subdomain(decompose(np.ones(self.shape, dtype=bool), communicator.size), communicator)
        box = self.domain.box
        self.own = np.s_[..., box.south : box.north, box.west : box.east]

    def stored(self, field):
        local = self.domain.zeros(*field.shape[:-2], dtype=field.dtype)
        local[..., self.domain.owned] = field[self.own].reshape(*field.shape[:-2], -1)
        return local

    def system(self):
        free, matrix = self.stored(self.free), empty_matrix(self.domain)
        strips, planes = self.domain.strips(free.any(axis=0)), self.stored(self.stencil.reshape(9, 4, *self.shape))
        for n, (j, i) in enumerate(strips):
            matrix[n] = np.where(free[[0, 0, 1, 1], j, i : i + WIDTH], planes[..., j, i : i + WIDTH], np.nan)
        return System(strips, free, matrix, self.stored(self.load))

    def multigrid(self, **options):
        multigrid = Multigrid(self.domain, **options)
        multigrid.prepare(*self.system()[:3])
        return multigrid

    def sparse(self):
        """The matrix of the free unknowns."""
        north, east, c, d, j, i = np.indices(self.stencil.shape).reshape(6, -1)
        rows = np.ravel_multi_index((c, j, i), self.free.shape)
        columns = np.ravel_multi_index((d, j + north - 1, i + east - 1), self.free.shape, mode="wrap")
        matrix, kept = scipy.sparse.csr_array((self.stencil.ravel(), (rows, columns))), self.free.ravel()
        return matrix[kept][:, kept]


def main():
    communicator = world()
    for rows, columns, most_replicated in ((45, 67, 0), (45, 67, 300), (5, 8, 0), (64, 9, 0), (3, 90, 0)):
        cells = np.random.default_rng(1).random((rows, columns)) < 0.9
        # Ranks without ice.
        cells[:, 20:60] = cells[10:50] = False
        membrane = Membrane(cells, communicator=communicator)
        cycled = membrane.multigrid(most_replicated_points=most_replicated).cycle(membrane.stored(membrane.load))
        whole = np.zeros(membrane.load.shape)
        whole[membrane.own] = cycled[:, membrane.domain.owned].reshape(whole[membrane.own].shape)
        bits = communicator.sum(whole.view(np.int64))
        if communicator.is_root:
            print(np.count_nonzero(bits), hashlib.sha256(bits.tobytes()).hexdigest())


if __name__ == "__main__":
    main()
