"""Vectors on a table of products, whose row (k_0, k_1, ...) stands for |k_0>|k_1>...

The tensor product of all the modes is never formed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from csp._support import memory


def labels(columns: Iterable[np.ndarray], count: int) -> np.ndarray:
    """For each of `count` rows a number from 0 up, the same for rows that agree in all these columns."""
    keys, reach = np.zeros(count, np.int64), 1
    for column in columns:
        base = int(column.max(initial=0)) + 1
        if reach * base >= 2**62:
            keys, reach = np.unique(keys, return_inverse=True)[1], count
        keys, reach = keys * base + column, reach * base
    return np.unique(keys, return_inverse=True)[1]


def distinct(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, and the place of each row among them."""
    places = labels(table.T, len(table))
    return table[np.unique(places, return_index=True)[1]], places


def transfer(matrices: dict[int, Any], new: np.ndarray, old: np.ndarray, vectors: Any) -> sparse.csr_array:
    """Apply a matrix to each of some modes. The columns of `vectors` are on `old`, and come out on `new`.

    The modes are done one at a time. An entry is then known by its head, the modes that are done or left
    alone, and by its tail, those still to do. It is dropped once no row of `new` has its head.
    """
    alone = (np.concatenate([new[:, j], old[:, j]]) for j in range(new.shape[1]) if j not in matrices)
    new_heads, old_heads = np.split(labels(alone, len(new) + len(old)), [len(new)])
    given = sparse.coo_array(vectors)
    source, column, values, head = given.row, given.col, given.data, old_heads[given.row]
    for (mode, matrix), tails in zip(matrices.items(), _tails(old, list(matrices)), strict=True):
        group = labels([head, tails[source], column], len(head))
        first = np.unique(group, return_index=True)[1]
        gathered = sparse.csr_array((values, (group, old[source, mode])), (len(first), matrix.shape[1]))
        moved = _product(gathered, sparse.csr_array(matrix.T))
        known, new_heads = np.unique(new_heads * matrix.shape[0] + new[:, mode], return_inverse=True)
        head, kept = _find(known, head[first[moved.row]] * matrix.shape[0] + moved.col)
        origin = first[moved.row[kept]]
        source, column, values = source[origin], column[origin], moved.data[kept]
    order = np.argsort(new_heads)
    place, kept = _find(new_heads[order], head)
    return sparse.csr_array((values[kept], (order[place], column[kept])), (len(new), given.shape[1]))


def _tails(table: np.ndarray, modes: list[int]) -> list[np.ndarray]:
    """For each of the modes, labels of the rows by the modes after it."""
    tails = [np.zeros(len(table), np.int64)]
    for mode in modes[:0:-1]:
        tails.append(labels([tails[-1], table[:, mode]], len(table)))
    return tails[::-1][: len(modes)]


def _product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.coo_array:
    entries = min(int(np.diff(right.indptr)[left.indices].sum()), left.shape[0] * right.shape[1])
    memory.require(120 * entries, f"changing the basis of {entries:.3g} entries", "use a smaller state")
    return (left @ right).tocoo()


def _find(known: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places in the sorted `known` of those `wanted` that are there, and which these are."""
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    found = known[places] == wanted
    return places[found], found


def closure(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All rows that lowering reaches from these, by rising sum, and the place of each given row there."""
    closed = table
    for mode in range(table.shape[1]):
        ladders = labels(np.delete(closed, mode, axis=1).T, len(closed))
        lengths = np.zeros(ladders.max() + 1, np.int64)
        np.maximum.at(lengths, ladders, closed[:, mode] + 1)
        closed = _climbed(closed[np.unique(ladders, return_index=True)[1]], mode, lengths)
    closed = closed[np.argsort(closed.sum(axis=1), kind="stable")]
    return closed, places_in(closed, table)


def up_to(photons: int, modes: int) -> np.ndarray:
    """The rows whose sum is at most `photons`."""
    table = np.zeros((1, modes), np.int32)
    for mode in range(modes):
        table = _climbed(table, mode, photons + 1 - table.sum(axis=1))
    return table


def _climbed(table: np.ndarray, mode: int, lengths: np.ndarray) -> np.ndarray:
    """Each row with 0, 1, ..., its length - 1 in this mode."""
    count = lengths.sum(dtype=float)
    memory.require(48 * count * (1 + table.shape[1]), f"{count:.3g} number states", "ask for fewer levels")
    climbed = np.repeat(table, lengths, axis=0)
    climbed[:, mode] = np.arange(len(climbed)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return climbed


def places_in(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where each of the rows is in the table, or -1."""
    keys = labels(np.vstack([table, rows]).T, len(table) + len(rows))
    places = np.full(keys.max() + 1, -1)
    places[keys[: len(table)]] = np.arange(len(table))
    return places[keys[len(table) :]]


def raising(table: np.ndarray, mode: int) -> sparse.csr_array:
    """adag of one mode, on a table of photon numbers that lowering does not leave."""
    rows = np.flatnonzero(table[:, mode])
    columns = places_in(table, table[rows] - (np.arange(table.shape[1]) == mode))
    return sparse.csr_array((np.sqrt(table[rows, mode]), (rows, columns)), (len(table), len(table)))
