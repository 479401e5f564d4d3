"""Choose a method of truth discovery, fit its model and apply it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srcsel.truth.accu import Accu
from srcsel.truth.contradiction import contradiction
from srcsel.truth.copying import find_copying
from srcsel.truth.evidence import Discovery, Evidence
from srcsel.truth.learning import learn, recalibrated
from srcsel.truth.pairs import MOST_CLAIMS
from srcsel.truth.pooling import pooled
from srcsel.truth.scoring import Scorer, apply, discounted_shares
from srcsel.truth.thinning import thinned
from srcsel.truth.vote import vote

_CLAIMS_EACH = 10_000
"""They fix a source's accuracy to within 0.01."""


def discover(evidence: Evidence, method: str) -> Discovery:
    if not evidence.labelled.any():
        evidence = replace(evidence, labels=None)
    if method == "vote":
        discovery = vote(evidence)
    # Beyond this size the driver can't hold the claims, and few pairs could be examined.
    elif method == "auto" and evidence.blocks.claims <= MOST_CLAIMS:
        discovery = _auto(evidence)
    else:
        discovery = _accu(evidence, method == "accu-copy")
    if evidence.labels is None:
        return discovery
    assert discovery.out_of_fold is not None
    return replace(
        discovery, warnings=contradiction(evidence, discovery.out_of_fold) + discovery.warnings
    )


def _auto(evidence: Evidence) -> Discovery:
    evidence = evidence.on_driver()
    sample = thinned(replace(evidence, labels=None), _CLAIMS_EACH)
    copying = find_copying(sample)
    model, iterations = pooled(sample, copying.voices)
    if evidence.labels is None:
        found, out_of_fold = apply(model, evidence), None
    else:
        model, held_out = learn(model, evidence)
        found = apply(model, evidence)
        out_of_fold = found.copy()
        out_of_fold[~np.isnan(evidence.labels)] = held_out
    return Discovery(
        "auto", found, iterations, copying.copiers, copying.warnings, model, out_of_fold
    )


def _accu(evidence: Evidence, detect_copying: bool) -> Discovery:
    accu, echoes = Accu(evidence), None
    copying = find_copying(evidence) if detect_copying else None
    if copying and len(discounts := copying.discounts):
        paired = evidence.blocks.gather(np.append(discounts.followers, discounts.leaders))
        echoes = paired, discounted_shares(paired, discounts)
    fit = accu.fit(echoes)
    model = accu.model(fit)
    if copying:
        model = replace(model, method="accu-copy", discounts=copying.discounts)
    if evidence.labels is not None:
        model = recalibrated(model, evidence)
    # The fit's own sums spare a round, which would send every source's weight to the executors.
    scorer = Scorer(model, evidence)
    sums = scorer.sums() if echoes else (fit.sums[0] + fit.votes * scorer.bonuses, fit.votes)
    blind = scorer.probabilities(*sums)
    discovery = Discovery(model.method, evidence.with_labels(blind), fit.iterations, model=model)
    if evidence.labels is not None:
        discovery = replace(discovery, out_of_fold=blind)
    return (
        replace(discovery, copiers=copying.copiers, warnings=copying.warnings)
        if copying
        else discovery
    )
