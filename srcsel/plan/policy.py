"""A waterfall's policy: numbered steps, each of which asks a source and says where to go on."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """Where to go if the answer so far is `value` (None: any), with at least this probability."""

    value: str | None
    at_least: float
    then: int | None
    """A later step's place in the policy, or None to stop."""


@dataclass(frozen=True)
class Step:
    """A source to ask, and the rules for what to do after its reply."""

    ask: str
    rules: tuple[Rule, ...]
    """The rules, of which the first that fits decides. The last fits every answer."""
    if_no_answer: int | None
    """Where to go while nobody has answered."""

    def after(self, key: str | None, probability: float) -> int | None:
        """Return the next step's place, or None to stop, given the answer so far."""
        if key is None:
            return self.if_no_answer
        for rule in self.rules:
            if probability >= rule.at_least and rule.value in (None, key):
                return rule.then
        return None


Policy = tuple[Step, ...]
"""A waterfall's steps. It starts at the first, and only ever moves to later ones."""
