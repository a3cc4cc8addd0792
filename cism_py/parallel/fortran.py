"""The MPI communicator of a host in Fortran or C, as mpi4py's."""

from typing import Any

from forcing.errors import CismError


def from_fortran(handle: int) -> Any:
    """MPI stays the host's: it is neither started nor ended here, and its error handlers are kept."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=False, errors="default")
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        problem = f"mpi4py cannot be used ({str(error).splitlines()[0]})"
        raise CismError(f"{problem}. Install it, built with the host's MPI library.") from None
    if not MPI.Is_initialized() or MPI.Is_finalized():
        raise CismError("MPI is not running. Call MPI_Init first, and build mpi4py with the host's MPI library.")
    # MPI reports a bad handle to one of these two, whose handlers would end the host.
    handlers = [(each, each.Get_errhandler()) for each in (MPI.COMM_WORLD, MPI.COMM_SELF)]
    try:
        for each, _ in handlers:
            each.Set_errhandler(MPI.ERRORS_RETURN)
        ranks = MPI.Comm.f2py(handle)
        ranks.Get_size()
    except MPI.Exception:
        raise CismError(f"{handle} is not a communicator. Pass the Fortran handle of one.") from None
    finally:
        for each, handler in handlers:
            each.Set_errhandler(handler)
            handler.Free()
    return ranks
