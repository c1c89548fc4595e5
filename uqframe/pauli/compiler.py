"""How the kernels are compiled: without the GIL, cached on disk where that can be, and with a word on why."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from uqframe.model.progress import PROGRESS

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(_Function, numba.njit(**_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            PROGRESS.info("compiling the Pauli kernels, for the first run only")

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
