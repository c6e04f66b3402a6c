"""Plots, as functions that take and return Matplotlib axes."""

import os
import sys
from contextlib import suppress


def _load_matplotlib() -> None:
    """Import it even if MPLBACKEND names a back end that is not installed here.

    A notebook passes its own to every program that it starts, and files are drawn without one.
    """
    if "matplotlib" in sys.modules or not (backend := os.environ.get("MPLBACKEND")):
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


_load_matplotlib()
