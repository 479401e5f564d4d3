"""Choose a method of truth discovery, fit its model and apply it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from srcsel.core.block import Array, Block
from srcsel.truth.copying import LEAST_CHANGE, find_copying
from srcsel.truth.dependence import caution_for, tempered
from srcsel.truth.domain import blank_model
from srcsel.truth.evidence import Discovery, Evidence
from srcsel.truth.learning import learn
from srcsel.truth.medoid import near_model, with_near_fields
from srcsel.truth.model import Model
from srcsel.truth.naive_bayes import NaiveBayes, accu
from srcsel.truth.pairs import MOST_CLAIMS
from srcsel.truth.precision import weighted_average
from srcsel.truth.rating import Rating
from srcsel.truth.scoring import apply
from srcsel.truth.segments import with_offsets

_LEAST_CLAIMS_EACH = 20
"""Among very many sources, the mean size from which they are rated by class."""


def discover(evidence: Evidence, method: str) -> Discovery:
    """Return each entry's probability by this method, and the model that gives them."""
    unlabelled = replace(evidence, labels=None)
    found = _vote(unlabelled) if method == "vote" else _weighted(unlabelled, method)
    if method != "vote" and evidence.segments is not None and evidence.blocks.claims <= MOST_CLAIMS:
        assert found.model is not None
        silent = np.setdiff1d(np.arange(evidence.source_count), (claims := evidence.whole()).ids)
        sources = Block.join([claims, Block.without_claims(silent)])
        model = with_offsets(found.model, evidence, sources, found.probabilities, evidence.judged)
        found = replace(found, model=model, probabilities=apply(model, unlabelled))
    if evidence.labels is None or not evidence.labelled.any():
        return found
    out_of_fold = found.probabilities.copy()
    if method != "vote":
        found = _better_on_labels(found, evidence)
        assert found.model is not None
        model, held_out = learn(found.model, evidence)
        found = replace(found, model=model, probabilities=apply(model, unlabelled))
        out_of_fold = found.probabilities.copy()
        out_of_fold[~np.isnan(evidence.labels)] = held_out
    probabilities = evidence.with_labels(found.probabilities)
    return replace(found, probabilities=probabilities, out_of_fold=out_of_fold)


def _vote(evidence: Evidence) -> Discovery:
    ones = np.broadcast_to(1.0, evidence.source_count)
    model = Model("vote", ones[:, None], ones, unseen_weight=1.0)
    shares = apply(model, evidence) if evidence.near.any() else evidence.shares_of(evidence.counts)
    return Discovery("vote", shares, model=model)


def _weighted(evidence: Evidence, method: str) -> Discovery:
    if not (near := evidence.near).any():
        return _of_labels(evidence, method)
    model, iterations = near_model(evidence if near.all() else evidence.of_entries(near), method)
    found = Discovery(method, np.zeros(0), iterations)
    if not near.all():
        found = _of_labels(evidence.of_entries(~near), method)
        assert found.model is not None
        whole = partial(with_near_fields, near=model, near_fields=evidence.near_fields)
        model, rival = whole(found.model), None if found.rival is None else whole(found.rival)
        found = replace(found, rival=rival)
    return replace(found, model=model, probabilities=apply(model, evidence))


def _of_labels(evidence: Evidence, method: str) -> Discovery:
    # Beyond this size the driver can't hold the claims, and few pairs could be examined.
    if method == "accu" or (method == "auto" and evidence.blocks.claims > MOST_CLAIMS):
        return _fitted(evidence, "accu", None)
    if evidence.blocks.claims <= MOST_CLAIMS:
        evidence = evidence.on_driver()
    copying = find_copying(evidence)
    voices = copying.by_duplicates if method == "auto" else copying.voices
    found = _fitted(evidence, method, voices)
    if (voices - copying.voices).max() > LEAST_CHANGE:
        rival = _fitted(evidence, method, np.minimum(copying.voices, voices))
        differ = evidence.answers(rival.probabilities) != evidence.answers(found.probabilities)
        found = replace(found, rival=rival.model, disputed=int(differ.sum()))
    return replace(found, copiers=copying.copiers, warnings=copying.warnings)


def _fitted(evidence: Evidence, method: str, voices: Array | None) -> Discovery:
    """Return the model for sources of these voices.

    Where errors are correlated, `auto` rates sources once against the consensus of precision
    weights, since iterating would reinforce a wrong majority.
    """
    # Weights by class multiply a round's work, and tell little about sources of a few claims.
    is_thin = MOST_CLAIMS < evidence.blocks.claims < _LEAST_CLAIMS_EACH * evidence.source_count
    rating = Rating(evidence, blank_model(evidence, method, () if is_thin else None), voices)
    independent, believed, iterations = accu(rating)
    caution, one_step, precision = caution_for(rating, independent, believed), independent, None
    if method == "auto":
        weights, sums, more = weighted_average(rating)
        iterations += more
        shares = evidence.shares_of(rating.scorer.supported(sums))
        one_step = NaiveBayes.of(rating, shares, evidence.judged)
        precision = None if rating.blank.classes else (weights, float(sums.sum()))
    model, probabilities = tempered(rating, independent, caution, one_step, precision)
    return Discovery(method, probabilities, iterations, model=model)


def _better_on_labels(found: Discovery, evidence: Evidence) -> Discovery:
    """Return the discovery with its two models swapped, if the rival gets more labels right."""
    if found.model is None or found.rival is None:
        return found
    labelled = evidence.of_items(evidence.labelled)
    assert labelled.labels is not None
    own, rival = (
        labelled.labels[labelled.answers(apply(each, replace(labelled, labels=None)))].sum()
        for each in (found.model, found.rival)
    )
    return replace(found, model=found.rival, rival=found.model) if rival > own else found
