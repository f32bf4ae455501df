"""Link the states of a basis by the monomials, and find the states just outside it."""

import numpy as np

from csp._baselines.adaptive.records import PARITY, Monomials, Photons, Space, allocating
from csp._support.compiled import inlined
from csp._support.simd.lanes import LANES


@inlined
def _element(factors: np.ndarray, levels: np.ndarray, k: int, states: np.ndarray, state: int) -> float:
    """Of monomial k, from this state to the one that it leads to."""
    square, sign = 1.0, 1.0
    for factor in range(factors.shape[1]):
        mode, p, q = factors[k, factor, 0], factors[k, factor, 1], factors[k, factor, 2]
        n = states[state, mode]
        if p == PARITY:
            sign = 1.0 - 2 * (n & 1)
        elif n < q or n - q + p >= levels[mode]:
            return 0.0
        for step in range(q):
            square *= n - step
        for step in range(p):
            square *= n - q + 1 + step
    return sign * np.sqrt(square)


@inlined
def _hash(rows: np.ndarray, row: int, salts: np.ndarray) -> int:
    total = 0
    for mode in range(len(salts)):
        total += rows[row, mode] * salts[mode]
    return total


@inlined
def _slot(table: np.ndarray, hashes: np.ndarray, wanted: int) -> int:
    """Where the state with this hash is listed, or else would be."""
    slot = (wanted >> 30) & (len(table) - 1)
    while table[slot] >= 0 and hashes[table[slot]] != wanted:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@allocating
def linked(monomials: Monomials, basis: Photons) -> Space:
    factors, shift_of, shifts, levels, salts, acting = monomials
    size, modes = basis.shape
    most, slots = size * len(shifts), 8
    while slots < 2 * most:
        slots *= 2
    table, hashes = np.full(slots, -1, np.int32), np.empty(most, np.int64)
    origins = np.empty(most, np.int64)  # of an outer state: shift * size + basis state
    for state in range(size):
        hashes[state] = _hash(basis, state, salts)
        table[_slot(table, hashes, hashes[state])] = state

    count, targets = size, np.full((len(shifts), size), -1, np.int32)
    for k in range(len(factors)):
        shift = shift_of[k]
        added = _hash(shifts, shift, salts)
        for state in range(size):
            if shift and targets[shift, state] < 0 and _element(factors, levels, k, basis, state):
                slot = _slot(table, hashes, hashes[state] + added)
                if table[slot] < 0 and k < acting:
                    table[slot], hashes[count], origins[count] = (
                        count,
                        hashes[state] + added,
                        shift * size + state,
                    )
                    count += 1
                targets[shift, state] = table[slot]

    states, source = np.empty((count, modes), np.int32), np.zeros((len(shifts), count + LANES), np.uint32)
    for state in range(count):
        origin = state if state < size else origins[state]
        source[0, state] = state
        for mode in range(modes):
            states[state, mode] = basis[origin % size, mode] + shifts[origin // size, mode]
    weight = np.zeros((len(factors), count))
    for k in range(len(factors)):
        shift = shift_of[k]
        for state in range(size if shift else count):
            target = targets[shift, state] if shift else state
            if target >= 0:
                source[shift, target], weight[k, target] = state, _element(factors, levels, k, states, state)
    return Space(states, size, source, weight)
