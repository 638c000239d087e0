"""Spectral clustering (section III-B2)."""

from collections.abc import Sequence

import numpy as np

from smallcell_env.clustering.lloyd import TIE, lloyd
from smallcell_env.clustering.similarity import Graph
from smallcell_env.core.compiled import kernel
from smallcell_env.core.records import Floats, Ints


@kernel
def laplacian(n_stations: int, pairs: Ints, similarity: Floats) -> Floats:
    """L = D − S."""
    matrix = np.zeros((n_stations, n_stations))
    for link in range(len(pairs)):
        a, b = pairs[link, 0], pairs[link, 1]
        matrix[a, b] = matrix[b, a] = -similarity[link]
        matrix[a, a] += similarity[link]
        matrix[b, b] += similarity[link]
    return matrix


@kernel
def eigengap_count(eigenvalues: Floats) -> int:
    """(16): the number of eigenvalues, in rising order, before the largest gap."""
    count, largest = 1, 0.0
    for k in range(1, len(eigenvalues)):
        gap = eigenvalues[k] - eigenvalues[k - 1]
        if gap * (1 - TIE) > largest:
            count, largest = k, gap
    return count


def spectral(graph: Graph) -> Ints:
    return spectral_each([graph])[0]


def spectral_each(graphs: Sequence[Graph]) -> list[Ints]:
    """For graphs of one size. Their eigenvectors are found in one call, which frees the GIL."""
    matrices = [laplacian(len(one.points), one.pairs, one.similarity) for one in graphs]
    return list(map(_group, *np.linalg.eigh(matrices)))


@kernel
def _group(eigenvalues: Floats, eigenvectors: Floats) -> Ints:
    k = eigengap_count(eigenvalues)
    points, weights = np.empty((len(eigenvectors), k)), np.empty(k)
    for axis in range(k):
        weights[axis] = 1.0
        for i in range(len(points)):
            points[i, axis] = eigenvectors[i, axis]
    return lloyd(points, weights, k)
