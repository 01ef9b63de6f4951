"""C function pointers from SciPy, ctypes, cffi, Numba and Cython, checked by signature."""

from __future__ import annotations

import ctypes
import re
from pathlib import Path
from typing import Any

from .checks import is_instance

ORACLE = "int (int, double *, double *, double *, void *)"
VALUES = "int (int, double *, int, double *, void *)"
SUBGRADIENT = VALUES
SEPARATION = "int (int, double *, int *, int64_t *, double *, double *, void *)"

_LONG = "int64_t" if ctypes.sizeof(ctypes.c_long) == 8 else "int"
_SPELLINGS = {
    r"\bconst\b": "",
    r"\b(long\s*long|PY_LONG_LONG)\b": "int64_t",
    r"\blong\b": _LONG,
    r"\bint32_t\b": "int",
    r"\s+": "",
}


def get_include() -> str:
    """Return the directory that holds ``subgrad/oracle.h`` and ``subgrad/oracle.pxd``."""
    return str(Path(__file__).resolve().parents[2])


class UserFunction:
    """A Python callable or a C function, which this object keeps alive."""

    def __init__(self, function: Any, name: str, signature: str) -> None:
        self.original = function
        self._low_level = _low_level(function, name, signature)
        if not could_be_function(function):
            raise TypeError(
                f"{name} must be a callable or a C function, not {type(function).__name__}"
            )

    def __repr__(self) -> str:
        return str(getattr(self.original, "__name__", f"<{type(self.original).__name__}>"))

    def for_core(self) -> object:
        if self._low_level is None:
            return self.original
        # A LowLevelCallable is a tuple whose first item is the capsule that SciPy's routines read:
        # its pointer is the function, its name the signature and its context the user data.
        return tuple.__getitem__(self._low_level, 0)


def could_be_function(function: Any) -> bool:
    return callable(function) or _is_c_function(function)


def _low_level(function: Any, name: str, signature: str) -> Any:
    if hasattr(function, "address") and hasattr(function, "ctypes"):  # a Numba cfunc
        function = function.ctypes
    if not _is_c_function(function):
        return None
    from scipy import LowLevelCallable

    wanted = f"{name} must have the C signature {signature!r}"
    try:
        low_level = LowLevelCallable(function)
    except (TypeError, ValueError, AttributeError) as error:
        raise TypeError(f"{wanted}, but is not a typed function pointer: {error}") from None
    if _normalized(low_level.signature) != _normalized(signature):
        raise TypeError(f"{wanted}, not {low_level.signature!r}")
    return low_level


def _is_c_function(function: Any) -> bool:
    return (
        isinstance(function, ctypes._CFuncPtr)  # type: ignore[attr-defined]
        or type(function).__name__ == "PyCapsule"
        or is_instance(function, "_cffi_backend", "_CDataBase")
        or is_instance(function, "scipy", "LowLevelCallable")
    )


def _normalized(signature: str) -> str:
    for pattern, replacement in _SPELLINGS.items():
        signature = re.sub(pattern, replacement, signature)
    return signature
