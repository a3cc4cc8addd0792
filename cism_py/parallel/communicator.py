"""The ranks that share a model. One process is the same thing without messages."""

import os
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from forcing.errors import CismError, RunError

Value = TypeVar("Value")
Buffers = Mapping[int, NDArray[Any]]


@dataclass
class Traffic:
    """What one rank has sent so far."""

    exchanges: int = 0
    messages: int = 0
    bytes: int = 0
    reductions: int = 0


class Communicator:
    """A single process. Every method is collective: all ranks call it, in the same order."""

    rank = 0
    size = 1
    ranks_on_this_node = 1

    def __init__(self) -> None:
        self.traffic = Traffic()

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def sum(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        """Add integers, whose sum does not depend on the order. For floats see `sums.exact_sums`."""
        return counts

    def maximum(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return values

    def any(self, flag: bool) -> bool:
        return bool(self.sum(np.array([flag], dtype=np.int64))[0])

    def channel(self, outgoing: Buffers, incoming: Buffers) -> Callable[[], None]:
        """A function that sends these buffers to the neighbouring ranks and fills those from them, at each call."""
        return lambda: None

    def broadcast(self, value: Value) -> Value:
        """The root's value."""
        return value

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return [value]

    def all_gather(self, value: Value) -> list[Value]:
        return [value]

    def abort(self) -> None:
        """End the other ranks, after an error that they cannot know of."""

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the block fails on any rank, raise the first such rank's error on all. The block must not communicate."""
        problem = None
        try:
            yield
        except CismError as error:
            problem = error
        if self.any(problem is not None):
            raise next(error for error in self.all_gather(problem) if error is not None)


class MpiCommunicator(Communicator):
    """The ranks of an mpi4py communicator."""

    def __init__(self, ranks: Any) -> None:
        from mpi4py import MPI

        super().__init__()
        self._mpi = MPI
        # A duplicate keeps our messages apart from the host's.
        self._ranks = ranks.Dup()
        # MPI has only some thousand communicators, and a host may make many models.
        self._handles = [self._ranks]
        weakref.finalize(self, _free, self._handles).atexit = False
        self.rank, self.size = ranks.Get_rank(), ranks.Get_size()
        node = ranks.Split_type(MPI.COMM_TYPE_SHARED)
        self.ranks_on_this_node = node.Get_size()
        node.Free()

    def sum(self, counts: NDArray[np.int64]) -> NDArray[np.int64]:
        return self._reduce(counts, self._mpi.SUM)

    def maximum(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        # MPI leaves the maximum of NaN and a number to the order of the ranks.
        return self._reduce(np.where(np.isnan(values), np.inf, values), self._mpi.MAX)

    def _reduce(self, values: NDArray[Any], operation: Any) -> NDArray[Any]:
        self.traffic.reductions += 1
        result = np.empty_like(values)
        self._ranks.Allreduce(values, result, operation)
        return result

    def channel(self, outgoing: Buffers, incoming: Buffers) -> Callable[[], None]:
        requests = [self._ranks.Recv_init(buffer, rank) for rank, buffer in incoming.items()]
        requests += [self._ranks.Send_init(buffer, rank) for rank, buffer in outgoing.items()]
        self._handles[:0] = requests
        size = sum(buffer.nbytes for buffer in outgoing.values())

        def swap() -> None:
            self.traffic.exchanges += 1
            self.traffic.messages += len(outgoing)
            self.traffic.bytes += size
            self._mpi.Prequest.Startall(requests)
            self._mpi.Request.Waitall(requests)

        return swap

    def broadcast(self, value: Value) -> Value:
        return self._ranks.bcast(value)

    def gather(self, value: Value) -> list[Value]:
        return self._ranks.gather(value) or []

    def all_gather(self, value: Value) -> list[Value]:
        return self._ranks.allgather(value)

    def abort(self) -> None:
        self._ranks.Abort(1)


def _free(handles: list[Any]) -> None:
    for handle in handles:
        handle.free()


def connect(ranks: Any = None) -> Communicator:
    """Wrap what a host passed: nothing for one process, or an mpi4py communicator."""
    if isinstance(ranks, Communicator):
        return ranks
    return Communicator() if ranks is None or ranks.Get_size() == 1 else MpiCommunicator(ranks)


def launched_ranks() -> tuple[int, int]:
    """This process's rank and the number of ranks, as mpiexec or srun announce them."""
    for rank, size in (
        ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        ("PMI_RANK", "PMI_SIZE"),
        ("PALS_RANKID", "PALS_LOCAL_SIZE"),
        ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ):
        if os.environ.get(rank, "").isdigit() and os.environ.get(size, "").isdigit():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1


def world() -> Communicator:
    """All the processes that were launched together. MPI is not touched when there is only one."""
    _, size = launched_ranks()
    if size == 1:
        return Communicator()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(
            f"Started as {size} processes, but mpi4py cannot be used ({str(error).splitlines()[0]}). "
            "Install cism-py with its `mpi` extra and an MPI library, or run without mpiexec."
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1:
        raise RunError(
            f"Started as {size} processes, but each is alone in its MPI world. "
            "Use the mpiexec of the MPI library that mpi4py loads."
        )
    return MpiCommunicator(MPI.COMM_WORLD)
