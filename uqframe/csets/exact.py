"""Bounds on R that invert an exact law, and so cover with probability exactly 1 − α."""

_LARGEST_RELIABLE_STATISTIC = 1e8


def gaussian_design_bound(mean_squared_residual: float, n: int, variance: float, alpha: float) -> float:
    """‖res‖² is (σ² + R)·χ²_n for a Gaussian design and normal errors. A smaller `variance` stays valid."""
    from scipy.special import gammaincinv

    return n * mean_squared_residual / (2 * float(gammaincinv(n / 2, alpha))) - variance


def noncentral_bound(mean_squared_residual: float, n: int, variance: float, alpha: float) -> float | None:
    """‖res‖²/σ² is χ²_n(nR/σ²) for whole passes and normal errors. None where SciPy's law is unreliable."""
    from scipy.special import chndtr

    if n * mean_squared_residual >= _LARGEST_RELIABLE_STATISTIC * variance:
        return None
    statistic = n * mean_squared_residual / variance
    if chndtr(statistic, n, 0.0) <= alpha:
        return 0.0
    low, high = 0.0, statistic + 1
    while not chndtr(statistic, n, high) <= alpha:
        low, high = high, 2 * high
    while high - low > 1e-9 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if chndtr(statistic, n, middle) <= alpha else (middle, high)
    return high * variance / n
