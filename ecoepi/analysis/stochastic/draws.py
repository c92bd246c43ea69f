"""Random numbers for kernels. Each run has a stream of its own, so threads cannot affect it.

A stream is one 64-bit number, which each function takes and returns. The generator is SplitMix64,
from Steele, Lea and Flood, "Fast splittable pseudorandom number generators".
"""

import math

import numpy as np

from ecoepi.numerics.arrays import Array
from ecoepi.runtime.kernels import kernel

Stream = np.uint64

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_LAYERS = 256
_TAIL = 7.69711747013104972  # where the lowest of that many layers of equal area ends
_FEW = 10.0  # a Poisson mean below which counting up is the quicker way
# Beyond this mean the rejection test drowns in rounding, and the skew is below 0.0004.
_AS_GOOD_AS_NORMAL = 1e7


def _layer_widths() -> Array:
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(area / widths[-1] + math.exp(-widths[-1])))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@kernel
def _mixed(bits: Stream) -> Stream:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    return bits ^ (bits >> np.uint64(31))


@kernel
def _fraction(bits: Stream) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def stream_of(seed: Stream, run: int) -> Stream:
    return _mixed(_mixed(seed + _STRIDE) + np.uint64(run) * _STRIDE)


@kernel
def uniform(stream: Stream) -> tuple[float, Stream]:
    """From 0, and below 1."""
    stream += _STRIDE
    return _fraction(_mixed(stream)), stream


@kernel
def exponential(stream: Stream) -> tuple[float, Stream]:
    """By Marsaglia and Tsang's ziggurat, which seldom needs a logarithm."""
    passed = 0.0
    while True:
        stream += _STRIDE
        bits = _mixed(stream)
        layer = bits & np.uint64(_LAYERS - 1)
        above = layer + np.uint64(1)
        value = _fraction(bits) * _WIDTHS[layer]
        if value < _WIDTHS[above]:
            return passed + value, stream
        if layer == 0:
            passed += _TAIL
            continue
        share, stream = uniform(stream)
        if _HEIGHTS[layer] + share * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-value):
            return passed + value, stream


@kernel
def poisson(mean: float, stream: Stream) -> tuple[float, Stream]:
    """Larger means by Hörmann's transformed rejection."""
    if not mean > 0:
        return 0.0, stream
    if mean < _FEW:
        count = -1.0
        while mean > 0:
            wait, stream = exponential(stream)
            count, mean = count + 1, mean - wait
        return count, stream
    spread = math.sqrt(mean)
    if mean > _AS_GOOD_AS_NORMAL:
        radius, stream = exponential(stream)
        turn, stream = uniform(stream)
        normal = math.sqrt(2 * radius) * math.cos(2 * math.pi * turn)
        return np.floor(mean + spread * normal + 0.5), stream
    b = 0.931 + 2.53 * spread
    a = 0.02483 * b - 0.059
    while True:
        u, stream = uniform(stream)
        v, stream = uniform(stream)
        edge = 0.5 - abs(u - 0.5)
        count = np.floor((2 * a / edge + b) * (u - 0.5) + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count, stream
        if count >= 0 and (edge >= 0.013 or v <= edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(height) <= count * math.log(mean) - mean - math.lgamma(count + 1):
                return count, stream
