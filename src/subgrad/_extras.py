"""Optional packages, imported only when a feature needs one."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str, feature: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{feature} needs {package}, which subgrad's {extra!r} extra installs: pip install "
            f"{package}, or in subgrad's source folder, pip install '.[{extra}]'"
        ) from error
