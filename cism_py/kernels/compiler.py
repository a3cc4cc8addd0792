"""The one place that says how kernels are compiled and where the result is kept."""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_path

from cism_py.kernels import team

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered arithmetic would tie the bits to the partition. Division by zero gives inf, as in numpy,
# because `where` evaluates both of its branches.
_FLAGS = {"error_model": "numpy", "fastmath": False, "no_cfunc_wrapper": True}
_ONE_THREAD = team.Thread(0, 1)
_threads = ContextVar("threads", default=1)


def kernel(function: Callable[Concatenate[team.Thread, Arguments], None]) -> Callable[Arguments, None]:
    """Compile a function that each thread of a `use_threads` block calls, to work on its `portion`.

    It borrows its arrays and cannot allocate any but `scratch`, so no reference counting slows its loops.
    """
    serial = _compile_once(function, function.__module__, _nrt=False)

    @cache
    def threaded() -> Callable[..., None]:
        launch = team.launcher(f"{function.__module__}.{function.__name__}".replace(".", "_"), serial, _fan_out())
        return _compile_once(launch, function.__module__, _nrt=False)

    def call(*arguments: Any) -> None:
        if (threads := _threads.get()) == 1:
            serial(_ONE_THREAD, *arguments)  # type: ignore[call-arg]
        else:
            threaded()(threads, *arguments)

    return cast(Callable[Arguments, None], wraps(function)(call))


def serial_kernel(function: Function) -> Function:
    """Compile a function that runs on one thread, and may allocate and return arrays."""
    return _compile_once(function, function.__module__)


@cache
def _fan_out() -> Callable[..., None]:
    return _compile_once(team.fan_out, team.__name__, parallel=True, _nrt=True)


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Run the kernels that this thread calls within the block on `count` threads."""
    with ExitStack() as undo:
        undo.callback(_threads.reset, _threads.set(count))
        if count > 1:
            undo.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
        yield


def formula(function: Function) -> Function:
    """Mark a function that only kernels call. It is inlined into them, and has no entry for Python to call."""
    return cast(Function, numba.njit(function, forceinline=True, no_cpython_wrapper=True, _nrt=False, **_FLAGS))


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


def _compile_once(function: Function, home: str, **options: bool) -> Function:
    """The result is kept for as long as the module named `home` stays the same."""
    folder = _cache_root() / _source_digest(home)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(function, cache=True, **options, **_FLAGS)
    finally:
        numba.config.CACHE_DIR = users_folder
    compile_or_load = dispatcher.compile

    def one_process_at_a_time(signature: object) -> object:
        # The first rank to arrive compiles; the others wait and then load its result.
        with FileLock(folder / f"{function.__name__}.lock", is_singleton=True):
            return compile_or_load(signature)

    dispatcher.compile = one_process_at_a_time
    return cast(Function, dispatcher)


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
    names = {f"cism_py.kernels.{name}" for name in ("compiler", "team", "lanes", "functions")}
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
