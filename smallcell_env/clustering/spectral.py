"""Spectral clustering (section III-B2)."""

import numpy as np

from smallcell_env.clustering.lloyd import TIE, lloyd
from smallcell_env.clustering.similarity import Graph
from smallcell_env.records import Floats, Ints


def laplacian(graph: Graph) -> Floats:
    """L = D − S."""
    similarity = graph.matrix()
    return np.diag(similarity.sum(axis=1)) - similarity


def eigengap_count(eigenvalues: Floats) -> int:
    """(16): the number of eigenvalues, in rising order, before the largest gap."""
    gaps = eigenvalues[1:] - eigenvalues[:-1]
    return int(np.argmax(gaps >= gaps.max() * (1 - TIE))) + 1 if len(gaps) else 1


def spectral(graph: Graph) -> Ints:
    eigenvalues, eigenvectors = np.linalg.eigh(laplacian(graph))
    k = eigengap_count(eigenvalues)
    return lloyd(eigenvectors[:, :k].copy(), np.ones(k), k)
