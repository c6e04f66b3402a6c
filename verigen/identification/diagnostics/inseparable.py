"""Named constants that the data cannot tell apart, or do not show at all."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from verigen.base.notices import Notice
from verigen.identification.estimation.shooting.information import Information
from verigen.identification.models.model import UNDETERMINED
from verigen.identification.structure import VectorField

_MASKED = 30.0  # times its error with the others fixed, from which they are to blame for that
_UNSEEN = 1e-3  # noise deviations: a constant whose whole error moves the fit less has no effect
_TOGETHER = 0.9  # a correlation at which two such constants move as one


def inseparable(field: VectorField, information: Information) -> Iterator[Notice]:
    """One warning for each group of constants that can move together and leave the fit alone."""
    names, covariance = np.array(field.structure.named), information.covariance
    errors, upper = np.sqrt(np.diag(covariance)), information.r_factor
    scatter = max(upper[-1, -1] ** 2 / information.residual_dof, information.rounding) ** 0.5
    pulls = np.linalg.norm(upper[:, :-1], axis=0) / scatter
    is_open = errors > UNDETERMINED * abs(field.parameters)
    is_masked = is_open & (errors * pulls > _MASKED * information.inflation**0.5)
    linked = (abs(covariance / errors / errors[:, None]) > _TOGETHER) & np.outer(
        is_masked, is_masked
    )
    groups = connected_components(linked)[1]
    for group in dict.fromkeys(groups[is_masked | (errors * pulls < _UNSEEN)].tolist()):
        *others, last = names[groups == group].tolist()
        if others:
            cause = (
                f"The data cannot tell {', '.join(others)} and {last} apart: they can change "
                "together and fit as well. Fix one with --param, or measure another state"
            )
        else:
            cause = (
                f"The data do not determine {last}: the readings hardly depend on it, or other "
                "constants make up for it. Fix it with --param, or record where it acts"
            )
        yield Notice("unidentifiable", f"{cause}.")
