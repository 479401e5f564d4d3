"""Choose a method of truth discovery and run it."""

from dataclasses import replace

from srcsel.truth.accu import accu
from srcsel.truth.evidence import Beliefs, Evidence
from srcsel.truth.pairs import MOST_CLAIMS
from srcsel.truth.scoring import apply
from srcsel.truth.vote import vote


def discover(evidence: Evidence, method: str) -> Beliefs:
    if method == "auto":
        # Beyond this size the copy test could examine only a sliver of the pairs.
        method = "accu-copy" if evidence.blocks.claims <= MOST_CLAIMS else "accu"
    beliefs = vote(evidence) if method == "vote" else accu(evidence, method == "accu-copy")
    if evidence.labels is None or beliefs.model is None:
        return beliefs
    return replace(beliefs, out_of_fold=apply(beliefs.model, replace(evidence, labels=None)))
