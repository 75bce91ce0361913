"""Levenberg–Marquardt on χ² + |x|², and the evidence in Laplace's approximation. Compiled.

The valley of a close fit is narrow and curved. Each trial step is bent back into it before it is judged,
which saves most of the iterations that a library's minimiser needs here.
"""

import math

import numpy as np

from avspec.base.arrays import Array
from avspec.base.compiling import allocating
from avspec.models.evaluation import Evaluated, derivatives, evaluate
from avspec.models.model import Model
from avspec.models.motion import Motion, placed

# After this many rises of the damping, a step is shorter than rounding, so the fit has ended.
MOST_TRIALS = 12
# Further bends gain little, and so does one that gains less than a hundredth of the precision.
MOST_BENDS, _BEND_GAIN = 3, 100
# Marquardt's factors after a failed and a good step. The offset lets the damping grow again from near zero.
DAMPING_UP, DAMPING_OFFSET, DAMPING_DOWN = 6, 0.1, 5


@allocating
def minimise(
    model: Model, motion: Motion, kernel: Array, data: Array, x: Array, iterations: int, precision: float
) -> tuple[Array, Array, float, float, Array]:
    """Ends once a step would gain less than `precision`.

    Returns x, the weights, χ², −2 ln(evidence), and the posterior variance of each entry of x.
    """
    cost, at, residual = _judged(model, motion, kernel, data, x)
    damping, nowhere = 1.0, np.zeros(len(x))
    jacobian = _jacobian(model, motion, kernel, x, at)
    for _ in range(iterations):
        gained = False
        for trial in range(MOST_TRIALS):
            rows, triangle = _factorised(jacobian, 1 + damping)
            moved = _stepped(jacobian, rows, triangle, 1 + damping, residual, x, x)
            expected = _plus(residual, 1.0, np.dot(jacobian, _plus(moved, -1.0, x)))
            # Damping shortens a step, and its gain, by at most this factor.
            if not trial and (cost - _square(expected) - _square(moved)) * (1 + damping) < precision:
                break
            best = _judged(model, motion, kernel, data, moved)
            for _ in range(MOST_BENDS):
                strayed = _plus(best[2], -1.0, expected)
                if _square(strayed) < precision:
                    break
                bent = _stepped(jacobian, rows, triangle, 1 + damping, strayed, nowhere, moved)
                judged = _judged(model, motion, kernel, data, bent)
                if not judged[0] < best[0] - precision / _BEND_GAIN:
                    break
                best, moved = judged, bent
            if best[0] < cost:
                (cost, at, residual), x, gained = best, moved, True
                break
            damping = DAMPING_UP * damping + DAMPING_OFFSET
        if not gained:
            break
        jacobian, damping = _jacobian(model, motion, kernel, x, at), damping / DAMPING_DOWN
    (rows, triangle), variances = _factorised(jacobian, 1.0), np.ones(len(x))
    for row in range(len(triangle)):
        cost += 2 * math.log(triangle[row, row])
        for entry in range(len(x)):
            variances[entry] -= rows[row, entry] ** 2
    return x, at.weights, _square(residual), cost, variances


@allocating
def _jacobian(model: Model, motion: Motion, kernel: Array, x: Array, at: Evaluated) -> Array:
    shapes: Array = np.dot(placed(motion, model.omega, kernel, x, False), derivatives(model, at).T)
    if not len(motion.positions):
        return shapes
    jacobian, slopes = np.zeros((len(kernel), len(x))), placed(motion, model.omega, kernel, x, True)
    for row in range(len(kernel)):
        for entry in range(shapes.shape[1]):
            jacobian[row, entry] = shapes[row, entry]
        for cell, anchor in enumerate(motion.anchors):
            if anchor >= 0:
                jacobian[row, shapes.shape[1] + anchor] += slopes[row, cell] * at.weights[cell]
    return jacobian


@allocating
def _judged(
    model: Model, motion: Motion, kernel: Array, data: Array, x: Array
) -> tuple[float, Evaluated, Array]:
    at = evaluate(model, x)
    residual = _plus(np.dot(placed(motion, model.omega, kernel, x, False), at.weights), -1.0, data)
    return _square(residual) + _square(x), at, residual


@allocating
def _factorised(jacobian: Array, stiffness: float) -> tuple[Array, Array]:
    """Orthonormal rows Q and a lower triangle L with L Q = [J, √stiffness], by modified Gram–Schmidt.

    Cholesky's method on J Jᵀ would square a condition number that reaches 1e9.
    """
    count, size = jacobian.shape
    rows, triangle = np.zeros((count, size + count)), np.zeros((count, count))
    for row in range(count):
        own = rows[row]
        for column in range(size):
            own[column] = jacobian[row, column]
        own[size + row] = math.sqrt(stiffness)
        for earlier in range(row):
            other = rows[earlier]
            overlap = triangle[row, earlier] = np.dot(other, own)
            for column in range(len(own)):
                own[column] -= overlap * other[column]
        length = triangle[row, row] = math.sqrt(_square(own))
        for column in range(len(own)):
            own[column] /= length
    return rows, triangle


@allocating
def _stepped(
    jacobian: Array,
    rows: Array,
    triangle: Array,
    stiffness: float,
    residual: Array,
    pull: Array,
    start: Array,
) -> Array:
    """`start` plus the d that minimises |residual + J d|² + 2 pull·d + stiffness |d|²."""
    along = _plus(residual, -1 / stiffness, np.dot(jacobian, pull))
    for row in range(len(along)):
        for earlier in range(row):
            along[row] -= triangle[row, earlier] * along[earlier]
        along[row] /= triangle[row, row]
    return _plus(_plus(start, -1 / stiffness, pull), -1.0, np.dot(along, rows))


@allocating
def _plus(first: Array, factor: float, second: Array) -> Array:
    """Over the length of the first. A loop compiles in a fraction of the time of an array expression."""
    total = np.empty(len(first))
    for entry in range(len(first)):
        total[entry] = first[entry] + factor * second[entry]
    return total


@allocating
def _square(vector: Array) -> float:
    return float(np.dot(vector, vector))
