"""Random numbers for the kernels.

The generator is SplitMix64 with a key for each stream, so that streams never overlap. Its n-th number depends
only on n, which lets a loop make many at once in vector registers. A stream's state is [counter, key].
"""

import math

import numpy as np
from numpy import uint64 as u64

from abm.compiling import inlined, kernel

STEP = u64(0x9E3779B97F4A7C15)
LOW_HALF = u64(0xFFFFFFFF)
HALF = u64(32)
BLOCK = 1024
UNIFORM = np.empty(0, u64)
"""The alias table that stands for equal weights."""


def new_stream(rng: np.random.Generator) -> np.ndarray:
    return rng.bit_generator.random_raw(2)


@kernel
def scrambled(counter: u64, key: u64) -> u64:
    bits = (counter ^ (counter >> u64(30))) * u64(0xBF58476D1CE4E5B9) ^ key
    bits = (bits ^ (bits >> u64(27))) * u64(0x94D049BB133111EB)
    return bits ^ (bits >> u64(31))


@inlined
def reserve(stream: np.ndarray, count: int) -> tuple[u64, u64]:
    """Take `count` numbers off the stream, to be read with `nth`."""
    counter = stream[0]
    stream[0] = counter + u64(count) * STEP
    return counter, stream[1]


@kernel
def nth(reserved: tuple[u64, u64], n: int) -> u64:
    return scrambled(reserved[0] + u64(n) * STEP, reserved[1])


@inlined
def next_bits(stream: np.ndarray) -> u64:
    counter = stream[0]
    stream[0] = counter + STEP
    return scrambled(counter, stream[1])


@kernel
def unit(bits: u64) -> float:
    """Uniform on [0, 1), to 53 bits."""
    return np.int64(bits >> u64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def exponential(bits: u64) -> float:
    return -math.log(1.0 - unit(bits))


@kernel
def below(bits: u64, count: int) -> u64:
    """Uniform on 0 … count−1, for count < 2³². It uses all 64 bits: 32 would favour some indices by 1%."""
    size = u64(count) & LOW_HALF
    return ((bits >> HALF) * size + ((bits & LOW_HALF) * size >> HALF)) >> HALF


@kernel
def poisson(stream: np.ndarray, mean: float) -> int:
    """Knuth's product for small means, else Hörmann's transformed rejection (PTRS, 1993)."""
    if mean < 10:
        count, product, floor = 0, unit(next_bits(stream)), math.exp(-mean)
        while product > floor:
            count, product = count + 1, product * unit(next_bits(stream))
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = unit(next_bits(stream)) - 0.5, 1.0 - unit(next_bits(stream))
        margin = 0.5 - abs(u)
        if margin < 0.013 and v > margin:
            continue
        count = math.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b))
        if count >= 0 and height <= count * math.log(mean) - mean - math.lgamma(count + 1.0):
            return count


@kernel
def index_mask(count: int) -> u64:
    mask = u64(0)
    while mask < u64(count - 1):
        mask = mask + mask + u64(1)
    return mask


@kernel
def alias_table(weights: np.ndarray) -> np.ndarray:
    """Walker's table, one word a cell: the chance of keeping the cell, with its alias in the low bits."""
    count = len(weights)
    mask = index_mask(count)
    share = weights * (count / weights.sum())
    table = np.empty(count, u64)
    stack = np.empty(count, np.int32)  # light cells from the front, heavy ones from the back
    n_light, first_heavy = 0, count
    for cell in range(count):
        table[cell] = cell
        if share[cell] < 1:
            stack[n_light] = cell
            n_light += 1
        else:
            first_heavy -= 1
            stack[first_heavy] = cell
    while n_light > 0 and first_heavy < count:
        light, heavy = stack[n_light - 1], stack[first_heavy]
        table[light] = (u64(share[light] * 2.0**64) & ~mask) | u64(heavy)
        share[heavy] = (share[heavy] + share[light]) - 1
        if share[heavy] < 1:
            stack[n_light - 1] = heavy
            first_heavy += 1
        else:
            n_light -= 1
    return table


@inlined
def weighted_index(table: np.ndarray, mask: u64, bits: u64) -> u64:
    cell = below(bits, len(table))
    entry = table[cell]
    # What `below` leaves over is itself uniform, so one number serves both choices.
    return cell if (bits * u64(len(table))) | mask < entry & ~mask else entry & mask


@kernel
def draw_indices(table: np.ndarray, count: int, stream: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with indices below `count`, by the weights of an alias table or `UNIFORM`."""
    reserved = reserve(stream, len(out))
    if len(table) == 0:
        for i in range(len(out)):
            out[i] = below(nth(reserved, i), count)
        return
    # Two loops: the first vectorises, and the second has many cache misses in flight at once.
    for i in range(len(out)):
        out[i] = nth(reserved, i)
    mask = index_mask(count)
    for i in range(len(out)):
        out[i] = weighted_index(table, mask, out[i])


@kernel
def draw_units(stream: np.ndarray, scale: float, out: np.ndarray) -> None:
    reserved = reserve(stream, len(out))
    for i in range(len(out)):
        out[i] = unit(nth(reserved, i)) * scale
