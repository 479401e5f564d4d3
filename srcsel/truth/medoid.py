"""Weights for the fields where near enough is right. model.py has their formula."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.truth.copying import find_copying
from srcsel.truth.dependence import Blend
from srcsel.truth.domain import blank_model
from srcsel.truth.evidence import Evidence
from srcsel.truth.model import Model
from srcsel.truth.pairs import MOST_CLAIMS
from srcsel.truth.precision import weighted_average
from srcsel.truth.rating import Rating

_MEAN_WEIGHT = 7.0
"""At this the probabilities are right on average over the public sets (docs/validation.md)."""


def near_model(evidence: Evidence, method: str) -> tuple[Model, int]:
    """Return precision weights for evidence of such fields alone, and the iterations used."""
    voices = None
    if method != "accu" and evidence.blocks.claims <= MOST_CLAIMS:
        evidence = evidence.on_driver()
        voices = find_copying(replace(evidence, support=None, near_fields=())).by_duplicates
    rating = Rating(
        evidence, replace(blank_model(evidence, method), unseen_weight=_MEAN_WEIGHT), voices
    )
    precision, sums, iterations = weighted_average(rating)
    scale = _MEAN_WEIGHT * rating.votes.sum() / sums.sum()
    return rating.model(Blend(((scale, precision),))), iterations


def with_near_fields(model: Model, near: Model, near_fields: tuple[bool, ...]) -> Model:
    """Return the `model` of a table's other fields, with the weights of `near` for these."""
    return replace(model, weights=np.where([False, *near_fields], near.weights, model.weights))
