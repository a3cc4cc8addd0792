"""The Python side of each function in cism_bmi.h, under the same name."""

import ctypes
import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from cism_py.parallel.fortran import from_fortran
from coupler.native.instance import Instance
from coupler.native.memory import C_TYPES, ArgumentError, Memory, Pointer
from coupler.native.source import fingerprint, prototypes
from forcing.errors import CismError

_CONTROL = ("initialize", "initialize_from_restart", "write_restart", "finalize", "set_option")
_TEXTS = ("component_name", "var_units", "var_location", "time_units", "grid_type")
_NUMBERS = (
    *("input_item_count", "output_item_count", "var_grid", "var_itemsize", "var_nbytes"),
    *("current_time", "start_time", "end_time", "time_step"),
    *("grid_rank", "grid_size", "grid_node_count", "grid_edge_count", "grid_face_count"),
)
_UNSTRUCTURED = ("edge_nodes", "face_edges", "face_nodes", "nodes_per_face")


def serve(ffi: Any, library: Any, built_for: str) -> None:
    """Connect the library's functions to this module. The library calls this once."""
    if built_for != fingerprint():
        library.cannot_start(b"another version of cism-py is installed now")
        return
    if hasattr(ctypes.CDLL(None), "omp_get_max_threads"):
        # An OpenMP host's threads have floating-point traps and modes of their own, so kernels must not borrow them.
        numba.config.THREADING_LAYER = "workqueue"
    functions = Interface(Memory(ffi)).functions()
    for name in prototypes():
        ffi.def_extern(f"python_{name}")(partial(_succeeds, library, name, functions[name]))


def _succeeds(library: Any, name: str, function: Callable[..., None], *arguments: Any) -> bool:
    try:
        function(*arguments)
    except (CismError, NotImplementedError) as error:
        message = str(error)
    except MemoryError:
        message = "out of memory. Use a smaller grid, or ranks on more machines."
    except BaseException as error:
        message = f"{type(error).__name__}: {error}. This is a fault in cism-py. Please report it."
    else:
        return True
    library.cism_bmi_fail(f"{name}: {message}".encode(errors="backslashreplace"))
    return False


class Interface:
    """A handle is a serial number that is never used twice, so a stale or stray one is noticed, not followed."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._instances: dict[int, Instance] = {}
        self._handles = itertools.count(0xC15A0000, 16)

    def functions(self) -> dict[str, Callable[..., None]]:
        families: list[tuple[Callable[..., None], str, tuple[str, ...]]] = [
            (self._control, "{}", _CONTROL),
            (self._call, "{}", ("update", "update_until")),
            (self._number, "get_{}", _NUMBERS),
            (self._text, "get_{}", _TEXTS),
            (self._names, "get_{}_var_names", ("input", "output")),
            (self._per_axis, "get_grid_{}", ("shape", "spacing", "origin")),
            (self._coordinates, "get_grid_{}", ("x", "y", "z")),
            (self._connectivity, "get_grid_{}", _UNSTRUCTURED),
        ]
        own = {name: getattr(self, name) for name in prototypes() if hasattr(self, name)}
        return own | {
            pattern.format(name): partial(method, pattern.format(name))
            for method, pattern, names in families
            for name in names
        }

    def _instance(self, handle: Pointer) -> Instance:
        if instance := self._instances.get(self._memory.address(handle)):
            return instance
        raise ArgumentError("the handle is not that of an instance. Pass one that was created and not yet destroyed.")

    def create(self, kind: Pointer, handle: Pointer) -> None:
        self._create(kind, None, handle)

    def create_parallel(self, kind: Pointer, communicator: int, handle: Pointer) -> None:
        self._create(kind, communicator, handle)

    def _create(self, kind: Pointer, communicator: int | None, handle: Pointer) -> None:
        memory, number = self._memory, next(self._handles)
        memory.store(handle, memory.pointer(0))
        ranks = None if communicator is None else from_fortran(communicator)
        self._instances[number] = Instance(memory.value(kind), ranks)
        memory.store(handle, memory.pointer(number))

    def destroy(self, handle: Pointer) -> None:
        instance = self._instance(handle)
        del self._instances[self._memory.address(handle)]
        instance.finalize()

    def set_climate_grid(self, handle: Pointer, longitude: Pointer, nx: int, latitude: Pointer, ny: int) -> None:
        array = self._memory.array
        self._instance(handle).set_climate_grid(array(longitude, float, nx), array(latitude, float, ny))

    def _control(self, method: str, handle: Pointer, *arguments: Any) -> None:
        getattr(self._instance(handle), method)(*map(self._memory.value, arguments))

    def _call(self, method: str, handle: Pointer, *arguments: Any) -> Any:
        return getattr(self._instance(handle).bmi, method)(*map(self._memory.value, arguments))

    def _number(self, method: str, handle: Pointer, *arguments: Any) -> None:
        self._memory.store(arguments[-1], self._call(method, handle, *arguments[:-1]))

    def _text(self, method: str, handle: Pointer, *arguments: Any) -> None:
        *question, buffer, size = arguments
        self._memory.store_text(buffer, size, self._call(method, handle, *question))

    def _names(self, method: str, handle: Pointer, buffers: Pointer, size: int) -> None:
        self._memory.store_texts(buffers, size, self._call(method, handle))

    def get_var_type(self, handle: Pointer, name: Pointer, buffer: Pointer, size: int) -> None:
        self._memory.store_text(buffer, size, C_TYPES[self._call("get_var_type", handle, name)])

    def _values(self, handle: Pointer, name: Pointer, values: Pointer, count: int | None = None) -> NDArray[Any]:
        if count is None:
            count = self._call("get_grid_size", handle, self._call("get_var_grid", handle, name))
        return self._memory.array(values, self._call("get_var_type", handle, name), count)

    def get_value(self, handle: Pointer, name: Pointer, values: Pointer) -> None:
        self._call("get_value", handle, name, self._values(handle, name, values))

    def set_value(self, handle: Pointer, name: Pointer, values: Pointer) -> None:
        self._call("set_value", handle, name, self._values(handle, name, values))

    def get_value_at_indices(self, handle: Pointer, name: Pointer, values: Pointer, at: Pointer, count: int) -> None:
        indices = self._memory.array(at, np.intc, count)
        self._call("get_value_at_indices", handle, name, self._values(handle, name, values, count), indices)

    def set_value_at_indices(self, handle: Pointer, name: Pointer, at: Pointer, count: int, values: Pointer) -> None:
        indices = self._memory.array(at, np.intc, count)
        self._call("set_value_at_indices", handle, name, indices, self._values(handle, name, values, count))

    def get_value_ptr(self, handle: Pointer, name: Pointer, result: Pointer) -> None:
        address = self._instance(handle).lend(self._memory.value(name))
        self._memory.store(result, self._memory.pointer(address))

    def _per_axis(self, method: str, handle: Pointer, grid: int, values: Pointer) -> None:
        dtype, rank = np.intc if method == "get_grid_shape" else float, self._call("get_grid_rank", handle, grid)
        self._call(method, handle, grid, self._memory.array(values, dtype, rank))

    def _coordinates(self, method: str, handle: Pointer, grid: int, values: Pointer) -> None:
        shape = self._call("get_grid_shape", handle, grid, np.empty(self._call("get_grid_rank", handle, grid), int))
        count = dict(zip("xyz", shape[::-1].tolist(), strict=False)).get(method[-1], 0)
        self._call(method, handle, grid, self._memory.array(values, float, count))

    def _connectivity(self, method: str, handle: Pointer, grid: int, values: Pointer) -> None:
        """No grid has any, and the BMI class says so."""
        self._call(method, handle, grid, self._memory.array(values, np.intc, 0))
