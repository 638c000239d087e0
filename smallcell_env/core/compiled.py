"""The decorators through which all code here is compiled."""

import functools
import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from smallcell_env.core.reach import reach_digest

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", covariant=True)
IS_UNCOMPILED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILED_FOLDERS = ("core", "network", "model", "clustering", "simulator", "observing", "envs")


def jitable(function: Function) -> Function:
    """A decorator that lets kernels call a function, which must neither make nor return arrays.

    Called from Python, the function runs uncompiled.
    """
    # Without Numba's runtime there is no reference counting, which would dominate a small slot.
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """As `jitable`, for a function on lanes, which a call would pass through memory."""
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)


def allocating(function: Function) -> Function:
    """As `jitable`, for a function that makes or returns arrays."""
    return register_jitable(**_OPTIONS)(function)


class Dispatched(Protocol[Arguments, Result]):
    """A function with a body for each NamedTuple class that its first argument can have."""

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result: ...

    def register(self, kind: type) -> Callable[[Function], Function]:
        """A decorator that adds the body for `kind`."""


def dispatched(default: Callable[Arguments, Result]) -> Dispatched[Arguments, Result]:
    """As `inlined`, with other bodies to come. Only the one that is called is compiled."""
    return _dispatching(default, _OPTIONS | {"_nrt": False, "forceinline": True})


def dispatched_allocating(default: Callable[Arguments, Result]) -> Dispatched[Arguments, Result]:
    """As `dispatched`, for a function that makes or returns arrays."""
    return _dispatching(default, _OPTIONS | {"forceinline": True})


def _dispatching(
    default: Callable[Arguments, Result], options: Any
) -> Dispatched[Arguments, Result]:
    bodies: dict[type, Callable[..., Any]] = {}

    @functools.wraps(default)
    def call(*args: Any) -> Any:
        body: Callable[..., Any] = bodies.get(type(args[0]), default)
        return body(*args)

    def register(kind: type) -> Callable[[Any], Any]:
        return lambda body: bodies.setdefault(kind, body)

    @functools.wraps(default)
    def choose(*types: Any) -> Callable[..., Any]:
        return bodies.get(getattr(types[0], "instance_class", object), default)

    overload(call, jit_options=options, strict=False)(choose)
    call.register = register  # type: ignore[attr-defined]
    return cast(Dispatched[Arguments, Result], call)


def kernel(function: Function) -> Function:
    """A decorator that compiles a function with Numba, to be called from Python.

    The compiled function runs without the GIL, and is cached on disk.
    """
    if IS_UNCOMPILED:
        return np.errstate(all="ignore")(function)  # as compiled code is silent
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    name, plain_compile = f"{function.__qualname__}_{compiled_source_digest()}", compiled.compile

    @functools.cache
    def open_cache() -> None:
        """Numba's cache misses changes in other files, so its name covers all that is called.

        That waits for the first call, as a helper may be defined below the kernel.
        """
        function.__qualname__ = f"{name}_{reach_digest(function)}"
        with suppress(RuntimeError):  # there is nowhere to write the cache
            compiled.enable_caching()

    @_without_collecting()
    def compile_or_load(signature: Any) -> Any:
        open_cache()
        return plain_compile(signature)

    compiled.compile = compile_or_load
    return cast(Function, compiled)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A compiler makes many objects, and searching them for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def bind(function: Callable[..., Any], *args: Any) -> Callable[[], Any]:
    """A kernel with arguments that change only in place, so that their types are read only once."""
    if not IS_UNCOMPILED:
        function = function.compile(tuple(map(numba.typeof, args)))  # type: ignore[attr-defined]
    return functools.partial(function, *args)


@functools.cache
def compiled_source_digest() -> str:
    package = Path(__file__).parents[1]
    joined = "".join(source_digest(package / folder) for folder in _COMPILED_FOLDERS)
    return hashlib.sha256(joined.encode()).hexdigest()[:12]


@functools.cache
def source_digest(package: Path) -> str:
    """A short hash of all the modules under a folder, whatever their line ends."""
    # Editors and file systems leave files such as .#slot.py beside the modules.
    paths = (path for path in package.rglob("*.py") if path.is_file())
    names = (path.relative_to(package).with_suffix("").parts for path in paths)
    modules = sorted(name for name in names if all(part.isidentifier() for part in name))
    source = b"".join(package.joinpath(*name).with_suffix(".py").read_bytes() for name in modules)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()[:12]
