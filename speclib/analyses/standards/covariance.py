"""The covariance of a least-squares fit whose noise is correlated and grows with the signal."""

import numpy as np
from scipy.signal import lfilter


def least_squares(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the coefficients that fit `y` best, from the normal equations."""
    return np.linalg.lstsq(design.T @ design, design.T @ y, rcond=1e-13)[0]


def noise_in(jacobian: np.ndarray, residual: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """Return the covariance of `jacobian.T @ noise`, under two AR(1) noises.

    One noise is the baseline's. The other lies on the peaks and grows with the signal: it is
    counting noise, and the difference between a real peak's shape and the fitted one.
    """
    parameters = jacobian.shape[1]
    total = np.zeros((parameters, parameters))
    leverage = np.sum(jacobian @ inverse(jacobian.T @ jacobian) * jacobian, axis=1)
    for sd in _noise_levels(residual, np.maximum(signal, 0), leverage):
        scaled = np.divide(residual, sd, out=np.zeros(len(sd)), where=sd > 0)
        lagged = scaled[1:] @ scaled[:-1] + parameters
        rho = float(np.clip(lagged / (scaled @ scaled or 1), 0, 0.95))
        weighed = jacobian * sd[:, None]
        # The filter applies the lower triangle of the correlation matrix, rho ** |i - j|.
        lower = weighed.T @ lfilter([1], [1, -rho], weighed, axis=0)
        total += lower + lower.T - weighed.T @ weighed
    return total


def inverse(normal: np.ndarray) -> np.ndarray:
    """Return the pseudo-inverse of normal equations, whatever the units of their parameters."""
    size = np.sqrt(np.maximum(np.diag(normal), 1e-100))
    scale = np.outer(size, size)
    return np.linalg.pinv(normal / scale, rcond=1e-12, hermitian=True) / scale


def _noise_levels(
    residual: np.ndarray, signal: np.ndarray, leverage: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's standard deviation for the baseline's noise, and for the peaks'."""
    noise = 1.5 * np.median(np.abs(residual))
    on_peak = signal > max(3 * noise, 0.01 * signal.max())
    on_peak &= signal > np.quantile(signal, 0.2)
    baseline_sd = np.where(on_peak, 0, 1) * np.sqrt(np.mean(residual[~on_peak] ** 2))

    # On a peak, the variance is a straight line in the height, with no negative term.
    squares = residual[on_peak] ** 2
    design = np.column_stack([np.ones(on_peak.sum()), signal[on_peak] / (signal.max() or 1)])
    variance = design @ np.maximum(least_squares(design, squares), 0)
    # It is scaled to the residuals, allowing for the degrees of freedom that the fit took there.
    # A faint peak has few points above the noise, and they give up only a few.
    inflation = on_peak.sum() / max(np.sum(1 - leverage[on_peak]), 1)
    peak_sd = np.zeros(len(signal))
    peak_sd[on_peak] = np.sqrt(variance * inflation * np.sum(squares) / (np.sum(variance) or 1))
    return baseline_sd, peak_sd
