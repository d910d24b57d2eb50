"""The compiled sums that the near-field operator is built from, and applied by."""

import numpy as np
from numpy.typing import NDArray

from sigplug.compiled import cached_njit
from sigplug.model import Floats


def sum_paths(amplitude: Floats, phase_step: Floats, loss: Floats, bins: int) -> NDArray[np.complex64]:
    """The sum over images of amplitude exp(-i n phase_step - n^2 loss) at bin n, shaped (bins, pairs).

    The inputs are (images, pairs). Both factors come from recurrences, not from an exponential a bin.
    """
    result, decay = np.zeros((bins, 2 * amplitude.shape[1]), np.float32), np.exp(-loss)
    _add_recurrences(amplitude, np.cos(phase_step) * decay, -np.sin(phase_step) * decay, decay**2, result)
    return result.view(np.complex64)


@cached_njit(fastmath=True)
def _add_recurrences(amplitude: Floats, cosine: Floats, sine: Floats, fade: Floats, result: Floats) -> None:
    """Array expressions are slow to compile, so NumPy does those. The loop vectorises only over arrays made here."""
    images, pairs = shape = amplitude.shape
    real, imaginary, turn_real, turn_imaginary = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(shape)
    for image in range(images):
        for pair in range(pairs):
            real[image, pair], imaginary[image, pair] = amplitude[image, pair], 0
            turn_real[image, pair], turn_imaginary[image, pair] = cosine[image, pair], sine[image, pair]
    for n in range(len(result)):
        row = result[n]
        for image in range(images):
            x, y, u, v, g = real[image], imaginary[image], turn_real[image], turn_imaginary[image], fade[image]
            for pair in range(pairs):
                a, b, c, d = x[pair], y[pair], u[pair], v[pair]
                row[2 * pair] += np.float32(a)
                row[2 * pair + 1] += np.float32(b)
                x[pair], y[pair] = a * c - b * d, a * d + b * c
                u[pair], v[pair] = c * g[pair], d * g[pair]


@cached_njit(fastmath=True)
def mix(matrices: Floats, vectors: Floats, result: Floats) -> None:
    """Each bin's vector times its matrix. BLAS is slow on so many small ones.

    All are complex, seen as pairs of float32: (bins, inputs, outputs), (bins, inputs) and (bins, outputs).
    """
    size = result.shape[1]
    by_real, by_imaginary = np.empty(size, np.float32), np.empty(size, np.float32)
    for n in range(len(matrices)):
        for column in range(size):
            by_real[column] = by_imaginary[column] = 0
        for row in range(matrices.shape[1]):
            real, imaginary = vectors[n, 2 * row], vectors[n, 2 * row + 1]
            for column in range(size):
                by_real[column] += real * matrices[n, row, column]
                by_imaginary[column] += imaginary * matrices[n, row, column]
        for pair in range(size // 2):
            result[n, 2 * pair] = by_real[2 * pair] - by_imaginary[2 * pair + 1]
            result[n, 2 * pair + 1] = by_real[2 * pair + 1] + by_imaginary[2 * pair]


@cached_njit(fastmath=True)
def unmix(matrices: Floats, vectors: Floats, result: Floats) -> None:
    """The adjoint of `mix`, from (bins, outputs) to (bins, inputs)."""
    size = vectors.shape[1]
    turned = np.empty(size, np.float32)
    for n in range(len(matrices)):
        for pair in range(size // 2):
            turned[2 * pair], turned[2 * pair + 1] = vectors[n, 2 * pair + 1], -vectors[n, 2 * pair]
        for row in range(matrices.shape[1]):
            real = imaginary = np.float32(0)
            for column in range(size):
                real += matrices[n, row, column] * vectors[n, column]
                imaginary += matrices[n, row, column] * turned[column]
            result[n, 2 * row], result[n, 2 * row + 1] = real, imaginary


@cached_njit()
def _between(series: Floats, place: float, last: int) -> float:
    """`series` at a fractional sample: zero before its start, and held at sample `last` after that."""
    if place < 0 or last < 0:
        return 0.0
    if place >= last:
        return series[last]
    below = int(place)
    return series[below] + (place - below) * (series[below + 1] - series[below])


@cached_njit()
def march(
    records: Floats, length: Floats, strength: Floats, metres_a_sample: float, notionals: Floats, first: int
) -> None:
    """Fills `notionals` from sample `first`, each from its own record less what the earlier samples explain.

    `length` is (2, samples, hydrophones, clusters) for the direct path and the ghost, and `strength` is (2,).
    """
    clusters = len(records)
    for n in range(first, first + length.shape[1]):
        for own in range(clusters):
            paths = length[:, n - first, own]
            arrival = n + paths[0, own] / metres_a_sample
            pressure = _between(records[own], arrival, records.shape[1] - 1)
            for image in range(2):
                for other in range(clusters):
                    if image or other != own:
                        emitted = _between(notionals[other], arrival - paths[image, other] / metres_a_sample, n - 1)
                        pressure -= strength[image] * emitted / paths[image, other]
            notionals[own, n] = pressure * paths[0, own]
