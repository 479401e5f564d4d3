"""Choose a method of truth discovery and run it."""

from srcsel.truth.accu import accu
from srcsel.truth.evidence import Beliefs, Evidence
from srcsel.truth.pairs import MOST_CLAIMS
from srcsel.truth.vote import vote


def discover(evidence: Evidence, method: str) -> Beliefs:
    if method == "vote":
        return Beliefs("vote", vote(evidence))
    if method == "auto":
        # Beyond this size the copy test could examine only a sliver of the pairs.
        method = "accu-copy" if evidence.blocks.claims <= MOST_CLAIMS else "accu"
    return accu(evidence, detect_copying=method == "accu-copy")
