"""The linear ways in which order may matter. The model weighs them against each other."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from designs.planning.arrays import Floats
from designs.planning.partition import COORDINATES
from designs.planning.problem import Problem
from designs.planning.space.tables import AHEAD, ENDS, NEAR, PLACE, SHARED, STEP, USED

MAX_PROPERTIES = 20
FLEXIBLE_WEIGHTS = {"presence": 0.8, "combinations": -0.3, "sharing": 0.5, "start": -0.5, "end": 1.0}
"""Their log prior weights. Whether a factor is used at all usually matters more than when it goes in."""


@dataclass(frozen=True)
class Term:
    """One linear part of the kernel: a set of effects on the entries of one of the order's tables."""

    name: str
    table: int
    basis: Floats | sparse.csr_array
    """Turns independent effects (columns) into the entries of the table (rows)."""
    log_prior_weight: float
    """The higher, the more readily the prior gives this term weight. It is 0 for the classical kinds of effect."""


def plain_terms(problem: Problem) -> list[Term]:
    """Return the classical terms, which have one effect for each pair of factors, or each factor and position."""
    size = problem.size
    terms = [
        Term("neighbours", STEP, _pairs(size, +1), 0.0),
        Term("steps", STEP, sparse.eye_array(size * size, format="csr"), 0.0),
        Term("precedence", AHEAD, _pairs(size, -1), 0.0 if problem.shape == "path" else -0.6),
    ]
    if problem.shape == "path":
        terms.append(Term("position", PLACE, sparse.eye_array(size * size, format="csr"), 0.0))
    return terms


def all_terms(problem: Problem) -> list[Term]:
    """Return the classical terms, their smoother variants, and the terms for the factors' properties."""
    size = problem.size
    terms = [
        *plain_terms(problem),
        Term("tapered", NEAR, _pairs(size, -1), -0.7),
        Term("closeness", NEAR, _pairs(size, +1), -0.9),
    ]
    if problem.shape == "path":
        terms.append(
            Term("gradient", PLACE, sparse.csr_array(sparse.kron(np.eye(size), _curves(size))), -0.3)
        )
    return terms + _property_terms(problem)


def flexible_terms(size: int) -> list[Term]:
    """Return the further terms for which factors are used, which share a step, and how near each is to an end."""
    entries = sparse.eye_array(size * size, format="csr")
    factors = np.arange(size)
    return [
        Term("presence", USED, entries[:, factors * (size + 1)], FLEXIBLE_WEIGHTS["presence"]),
        Term("combinations", USED, _pairs(size, +1), FLEXIBLE_WEIGHTS["combinations"]),
        Term("sharing", SHARED, _pairs(size, +1), FLEXIBLE_WEIGHTS["sharing"]),
        Term("start", ENDS, entries[:, factors * size], FLEXIBLE_WEIGHTS["start"]),
        Term("end", ENDS, entries[:, factors * size + 1], FLEXIBLE_WEIGHTS["end"]),
    ]


def _pairs(size: int, sign: int) -> sparse.csr_array:
    """Return a basis [entry, pair] in which each pair counts for [b, a] as `sign` times what it does for [a, b]."""
    first, second = np.triu_indices(size, k=1)
    rows = np.concatenate([first * size + second, second * size + first])
    columns = np.tile(np.arange(len(first)), 2)
    values = np.repeat([1.0, sign], len(first))
    return sparse.csr_array((values, (rows, columns)), shape=(size * size, len(first)))


def _curves(size: int) -> Floats:
    """Return a linear, a quadratic and a cubic curve [position, curve], each weaker than the one before."""
    curves = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 4, increasing=True))[0][:, 1:]
    return np.asarray(curves * np.array([1.0, 0.5, 0.2])[: curves.shape[1]])


def _property_terms(problem: Problem) -> list[Term]:
    columns = {
        name: np.array([factor.properties[name] for factor in problem.factors], dtype=float)
        for name in sorted(problem.factors[0].properties)
    }
    varied = [values for values in columns.values() if np.ptp(values) > 0][:MAX_PROPERTIES]
    if not varied:
        return []
    raw = np.column_stack(varied)
    scaled = (raw - raw.mean(axis=0)) / np.ptp(raw, axis=0)
    distances = _step_distances(columns, raw, scaled)
    rises = (scaled[None] - scaled[:, None]).reshape(problem.size**2, -1)
    terms = [
        Term("distance", STEP, distances, 0.6),
        Term("detours", STEP, sparse.csr_array(_pairs(problem.size, +1) * distances[:, :1]), 0.0),
        Term("gaps", STEP, np.hstack([np.abs(rises), rises**2]), -0.5),
    ]
    if problem.shape == "path":
        terms.append(Term("trend", PLACE, np.asarray(np.kron(scaled, _curves(problem.size))), -0.2))
    return terms


def _step_distances(columns: dict[str, Floats], raw: Floats, scaled: Floats) -> Floats:
    """Return each step's length as [step, measure]. The properties may not share a unit, so there are two measures."""
    on_globe = all(name in columns for name in COORDINATES)
    natural = _great_circle(*(columns[name] for name in COORDINATES)) if on_globe else _distance(raw)
    return np.column_stack([each / each.mean() for each in (natural, _distance(scaled)) if each.any()])


def _distance(points: Floats) -> Floats:
    differences = (points[None] - points[:, None]) / (np.ptp(points) or 1.0)
    return np.asarray(np.linalg.norm(differences, axis=2).ravel())


def _great_circle(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    haversine = (
        np.sin((north - north[:, None]) / 2) ** 2
        + np.cos(north) * np.cos(north[:, None]) * np.sin((east - east[:, None]) / 2) ** 2
    )
    return np.asarray(np.arcsin(np.sqrt(haversine.clip(0, 1))).ravel())
