"""How residuals are correlated in time, and so how many independent ones they are worth."""

import numpy as np
from scipy import linalg

from verigen.numerics import Array
from verigen.numerics.deferred import fft

_MOST_LAGS = 2000  # bounds the work, and what chance adds to a sum over the lags
MOST_AR_ORDER = 12  # of an autoregression: a higher one follows more spectra, and more chance
_SAMPLES_PER_ORDER = 10  # fewer leave an autoregression's coefficients too uncertain
_KURTOSIS_BY_CHANCE = 5  # over √N: three standard errors of a Gaussian's kurtosis over 3
_SIGNIFICANT = 2.5  # standard errors of an autocorrelation: passed by chance once in 160 times
_NEARLY_WHITE = 1.1  # a variance inflation too small to be worth an autoregression


def inflation(residuals: Array, length: int) -> float:
    """The factor by which correlation within `length` samples inflates a variance: 1 if white.

    Residuals (samples, columns) may oscillate, so a plain sum of autocorrelations will not do. A
    term that oscillates with them meets about 1 + 4 Σ ρ² times the variance of white noise.
    """
    count = len(residuals)
    lags = min(length, count // 4, _MOST_LAGS)
    covariances = autocovariances(residuals, lags)
    if lags < 1 or not covariances[0].any():
        return 1.0
    rho = covariances[1:] / np.maximum(covariances[0], 1e-300)
    chance = (lags + 2 * np.sqrt(2 * lags)) / count  # a chi-square's mean and two deviations
    squares = (rho**2).sum(axis=0) - chance
    leading = 2 * (rho * np.cumprod(rho > _SIGNIFICANT / np.sqrt(count), axis=0)).sum(axis=0)
    # Fitting each segment's start leaves a correlation of its own, which fades with the length.
    factors = 1 + np.maximum(4 * squares - 3 / length, leading)
    return float(factors @ covariances[0] / covariances[0].sum())


def heteroscedasticity(residuals: Array) -> float:
    """The variance inflation due to noise of varying size: 1 for Gaussian noise of one size.

    A term that matters only where the noise is large meets more than its mean variance. The
    kurtosis measures how much more.
    """
    squares = residuals**2 / np.maximum(np.mean(residuals**2, axis=0), 1e-300)
    excess = np.mean(squares**2) / 3 - 1 - _KURTOSIS_BY_CHANCE / np.sqrt(residuals.size)
    return 1 + 2 * max(0.0, float(excess))


def autocovariances(series: Array, lags: int) -> Array:
    """Each column's mean lagged product, as (1 + lags, columns)."""
    size = fft.next_fast_len(len(series) + lags, real=True)
    power = abs(fft.rfft(series, size, axis=0)) ** 2
    return fft.irfft(power, size, axis=0)[: 1 + lags] / len(series)


def autoregression(series: Array, length: int) -> tuple[Array, float]:
    """Return the polynomial a and the deviation s of the process a(z)·series = s·white.

    Yule and Walker's estimate is always stable. The order is chosen by the Bayesian criterion.
    """
    count = len(series)
    is_coloured = inflation(series[:, None], length) > _NEARLY_WHITE
    most = min(MOST_AR_ORDER, count // _SAMPLES_PER_ORDER) if is_coloured else 0
    gamma = autocovariances(series[:, None], most)[:, 0]
    if not gamma[0] > 0:
        return np.ones(1), 0.0
    gamma[0] *= 1 + 1e-9
    fits = [(np.ones(1), gamma[0])]
    for order in range(1, most + 1):
        weights = linalg.solve_toeplitz(gamma[:order], gamma[1 : order + 1])
        fits.append((np.r_[1, -weights], gamma[0] - weights @ gamma[1 : order + 1]))
    polynomial, variance = min(fits, key=lambda f: count * np.log(f[1]) + len(f[0]) * np.log(count))
    return polynomial, float(np.sqrt(variance))
