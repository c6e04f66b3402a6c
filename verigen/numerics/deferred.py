"""Libraries that are slow to import, and that many jobs never use. Each loads on its first use.

Together they take longer to import than a small proof takes. `scipy.linalg` is not among them,
since every job needs it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["cvxpy", "fft", "interpolate", "ndimage", "optimize", "sparse", "spatial", "special"]


class _Deferred:
    """Stands for a module, and imports it when one of its attributes is asked for."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # as doctest, copy and inspect ask of any object
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import cvxpy
    from scipy import fft, interpolate, ndimage, optimize, sparse, spatial, special
else:
    cvxpy = _Deferred("cvxpy")
    fft = _Deferred("scipy.fft")
    interpolate = _Deferred("scipy.interpolate")
    ndimage = _Deferred("scipy.ndimage")
    optimize = _Deferred("scipy.optimize")
    sparse = _Deferred("scipy.sparse")
    spatial = _Deferred("scipy.spatial")
    special = _Deferred("scipy.special")
