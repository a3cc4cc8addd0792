"""The one place that says how kernels are compiled and where the result is kept."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event, ir, ir_utils
from numba.core.cpu_options import ParallelOptions
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered arithmetic would tie the bits to the partition. Division by zero gives inf, as in numpy,
# because `where` evaluates both of its branches.
_FLAGS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
# Only explicit prange loops are threaded; numba's own parallel reductions depend on the thread count.
_ONLY_PRANGE = {
    **dict.fromkeys(["comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"], False),
    "prange": True,
}
_threaded = ContextVar("threaded", default=False)


def kernel(function: Function) -> Function:
    """Compile a function whose `prange` loop is shared among threads inside a `use_threads` block.

    The threaded form takes twice as long to compile, so it is made only if it is used.
    """
    serial = _compile_once(function, threaded=False)
    threaded = cache(lambda: _compile_once(function, threaded=True))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (threaded() if _threaded.get() else serial)(*arguments)

    return cast(Function, call)


def serial_kernel(function: Function) -> Function:
    """Compile a function that runs on one thread."""
    return _compile_once(function, threaded=False)


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Run the kernels that this thread calls within the block on `count` threads."""
    if count == 1:
        yield
        return
    hosts_count = numba.get_num_threads()
    numba.set_num_threads(count)
    token = _threaded.set(True)
    try:
        yield
    finally:
        _threaded.reset(token)
        numba.set_num_threads(hosts_count)


def formula(function: Function) -> Function:
    """Mark a function that only kernels call. It is inlined into them."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_FLAGS))


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything inside the block has to be compiled."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: object) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compile_once(function: Function, threaded: bool) -> Function:
    folder = _cache_root() / _source_digest(function.__module__) / ("threaded" if threaded else "serial")
    parallel = ParallelOptions(dict(_ONLY_PRANGE)) if threaded else False
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(function, cache=True, parallel=parallel, **_FLAGS)
    finally:
        numba.config.CACHE_DIR = users_folder
    compile_or_load = dispatcher.compile

    def one_process_at_a_time(signature: object) -> object:
        # The first rank to arrive compiles; the others wait and then load its result.
        with FileLock(folder / f"{function.__name__}.lock", is_singleton=True):
            return compile_or_load(signature)

    dispatcher.compile = one_process_at_a_time
    return cast(Function, dispatcher)


def _note_unpacking(statement: Any, _: Any, __: Any, ___: Any, aliases: Any, argument_aliases: Any) -> None:
    """Tell numba that `a, b = arrays` makes aliases. Unaware of it, numba drops stores to them in threaded loops."""
    if isinstance(statement.value, ir.Expr) and statement.value.op == "exhaust_iter":
        ir_utils._add_alias(statement.target.name, statement.value.value.name, aliases, argument_aliases)


ir_utils.alias_analysis_extensions.setdefault(ir.Assign, _note_unpacking)


@cache
def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen) / "cism-py" if chosen else user_cache_path("cism-py")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        print(f"Cannot keep compiled kernels in {root}. Set NUMBA_CACHE_DIR to a writable folder.", file=sys.stderr)
        return Path(tempfile.mkdtemp(prefix="cism-py-"))
    return root


def _source_digest(module_name: str) -> str:
    """Hash a module with those it takes formulas from, because numba's cache misses edits to other files."""
    names = {"cism_py.kernels.compiler", "cism_py.kernels.lanes", "cism_py.kernels.functions"}
    pending = [module_name]
    while pending:
        name = pending.pop()
        names.add(name)
        compiled = [value for value in vars(sys.modules[name]).values() if numba.extending.is_jitted(value)]
        pending.extend({value.py_func.__module__ for value in compiled} - names)
    # Constants are frozen into the compiled code too, wherever they were imported from.
    constants = [
        (name, key, value)
        for name in sorted(names)
        for key, value in vars(sys.modules[name]).items()
        if key.isupper() and isinstance(value, int | float)
    ]
    sources = [Path(inspect.getfile(sys.modules[name])).read_bytes() for name in sorted(names)]
    return hashlib.sha256(b"".join(sources) + repr(constants).encode()).hexdigest()[:16]
