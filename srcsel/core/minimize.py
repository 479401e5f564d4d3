"""Limited-memory BFGS (Liu and Nocedal, 1989), which takes less time than importing SciPy's."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from srcsel.core.block import Array

# The usual settings (Nocedal and Wright, Numerical Optimization, sections 3.1 and 7.2).
_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
_MOST_HALVINGS = 30
_MOST_STEPS = 200


def minimize(
    loss: Callable[[Array], tuple[float, Array]], start: Array, scales: Array, tolerance: float
) -> Array:
    """The lowest point of a smooth `loss`, which gives its value and gradient.

    `scales` guesses the inverse of each second derivative. The search stops when a step promises to
    gain less than `tolerance`.
    """
    point, (value, gradient) = start, loss(start)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(_MOST_STEPS):
        step = -_times_inverse_hessian(gradient, history, scales)
        if -_dot(gradient, step) < tolerance:
            break
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = loss(point + step)
            if new_value <= value + _SUFFICIENT_DECREASE * _dot(gradient, step):
                break
            step = step / 2
        else:
            break
        change = new_gradient - gradient
        if (curvature := _dot(step, change)) > 0:
            history.append((step, change, curvature))
        point, value, gradient = point + step, new_value, new_gradient
    return point


def _times_inverse_hessian(
    vector: Array, history: deque[tuple[Array, Array, float]], scales: Array
) -> Array:
    factors = []
    for step, change, curvature in reversed(history):
        factors.append(_dot(step, vector) / curvature)
        vector = vector - factors[-1] * change
    vector = vector * scales
    if history:
        _, change, curvature = history[-1]
        vector *= curvature / _dot(change, change * scales)
    for (step, change, curvature), factor in zip(history, reversed(factors), strict=True):
        vector += (factor - _dot(change, vector) / curvature) * step
    return vector


def _dot(first: Array, second: Array) -> float:
    # Not BLAS, whose sums depend on the number of threads.
    return float(np.add.reduce(first * second))
