"""Relations that the data obey. Any multiple of one can be added to a rate and change nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from verigen.base.notices import Notice
from verigen.identification.models.printing import sum_text
from verigen.koopman import Dictionary
from verigen.numerics import Array
from verigen.numerics.linear_algebra.least_squares import r_factor
from verigen.numerics.sampling import thinned

_POINTS = 2000  # bounds the work


def unidentifiable(
    dictionaries: Sequence[Dictionary], points: Array, noise: Array, within: float
) -> Iterator[Notice]:
    """Name a relation in the first of these dictionaries that has one."""
    points = thinned(points, _POINTS)
    for dictionary in dictionaries:
        if (relation := relation_in(dictionary, points, noise, within)) is not None:
            yield Notice(
                "unidentifiable",
                f"The data obey {relation}, so they cannot tell these terms apart: other "
                "equations fit them just as well, and differ elsewhere. Record runs from other "
                "starts.",
            )
            return


def relation_in(dictionary: Dictionary, points: Array, noise: Array, within: float) -> str | None:
    """A combination of the functions that is `within` so many times its noise of zero."""
    values = dictionary(points)
    jitter = (dictionary.gradient(points) * noise).transpose(0, 2, 1).reshape(-1, len(dictionary))
    if not (np.isfinite(values).all() and np.isfinite(jitter).all()):
        return None
    sizes = np.linalg.norm(values, axis=0).clip(min=1e-100)
    values = r_factor(np.vstack([values / sizes, 1e-14 * np.eye(len(sizes))]))
    jitter = r_factor(jitter / sizes)

    def nearest(kept: list[int]) -> tuple[float, Array]:
        """Taubin's fit: the least ratio of a combination's size to its noise."""
        inverse = np.linalg.inv(r_factor(values[:, kept]))
        _, singular, right = np.linalg.svd(jitter[:, kept] @ inverse)
        return 1 / max(singular[0], 1e-300), inverse @ right[0]

    kept = list(range(len(sizes)))
    ratio, weights = nearest(kept)
    if ratio > within:
        return None
    for column in np.argsort(abs(weights)).tolist():
        if len(fewer := [c for c in kept if c != column]) and nearest(fewer)[0] <= within:
            kept = fewer
    weights = nearest(kept)[1] / sizes[kept]
    terms = {dictionary.functions[c]: float(w) for c, w in zip(kept, weights)}
    constant = terms.pop(1, 0.0)
    lead = next(iter(terms.values()), 1.0)
    left = sum_text((f"{weight / lead:.3g}", term) for term, weight in terms.items())
    return f"{left} = {0 - constant / lead:.3g}"
