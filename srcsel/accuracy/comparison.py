"""Candidate sources on a trial: their weighted vote, and each set's model and estimate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcsel.accuracy.finalists import Chooser
from srcsel.accuracy.fitting import Fitter
from srcsel.accuracy.screening import Screening
from srcsel.accuracy.vote import SourceSet, WeightedVote
from srcsel.core.block import Array, Block
from srcsel.core.names import hashes
from srcsel.coverage.objective import Search
from srcsel.estimate.estimator import Estimate, Estimator
from srcsel.estimate.trial import Trial
from srcsel.truth.model import Model
from srcsel.truth.scoring import Scorer

UNITS = 2**40
"""An accuracy of 1, in the integers of a weighted vote."""

_PRIOR_LABELS = 200.0
"""In ranking sets, the all-sources probabilities count as this many labels: their bias is much the
same for all sets, but the labels' noise is not. See docs/validation.md."""
_LEAST_HELP = 0.001
_HELP_ITEMS = 0.25
"""A source helps if it adds this accuracy on the items that it answers, and so many usual items."""
_HALVINGS = 4
"""How often the bootstrap splits the trial in half. Each split costs two greedy searches."""
_VOTE_UNITS = 2**10
"""A logit of 1, in the integers of a weighted vote."""


@dataclass(frozen=True)
class Fitted:
    """A model fitted for one set of sources, and its answers to the trial's items."""

    model: Model
    answers: Array


class Comparison:
    """Fits and scores sets of `candidates`, which have their costs and their claims on the
    trial."""

    def __init__(
        self, fitter: Fitter, estimator: Estimator, candidates: Block, included: Array
    ) -> None:
        self.fitter, self.estimator, self.candidates = fitter, estimator, candidates
        self.included = self.rows_of(included)
        self._fitted: dict[SourceSet, Fitted] = {}
        self._optimism: dict[tuple[SourceSet | int, bool], float] = {}

    def rows_of(self, ids: Array) -> SourceSet:
        return tuple(np.searchsorted(self.candidates.ids, np.sort(ids)).tolist())

    def ids_of(self, rows: SourceSet) -> Array:
        return self.candidates.ids[list(rows)]

    def fitted(self, rows: SourceSet) -> Fitted:
        if rows not in self._fitted:
            sources = self.candidates.take(np.array(rows, np.intp))
            model = self.fitter.fit(sources)
            self._fitted[rows] = Fitted(model, self.fitter.answers(model, sources))
        return self._fitted[rows]

    def value(self, rows: SourceSet) -> int:
        """Return the accuracy that the search maximises for this set, in `UNITS`."""
        if len(rows) == 1 and not self.vote.has_several_values:
            return self.vote.tally(rows).value
        return _earned(self.vote, self.fitted(rows).answers)

    def losses(self, rows: SourceSet) -> list[float]:
        """Return the accuracy lost when each source is silent and the model stays as it is."""
        fitted, sources = self.fitted(rows), self.candidates.take(np.array(rows, np.intp))
        others = (np.delete(np.arange(len(rows)), at) for at in range(len(rows)))
        whole = self.estimator.expected(fitted.answers)
        return [
            whole
            - self.estimator.expected(self.fitter.answers(fitted.model.take(at), sources.take(at)))
            for at in others
        ]

    def chooser(self, settings: Search | None = None, brief: bool = False) -> Chooser:
        is_near = bool(self.fitter.trial.evidence.near.any())
        return Chooser(self.vote, self.included, self.value, settings or Search(), brief, is_near)

    def estimate(self, rows: SourceSet, budget: int | None = None, rough: bool = False) -> Estimate:
        """Return the set's accuracy on new items. Give `budget` if the set was chosen as the most
        accurate for it, so that the optimism of that choice is subtracted too. With `rough`, the
        optimism is that of the weighted vote, which saves eight fits."""
        key = rows if budget is None else budget, rough
        if key not in self._optimism:
            self._optimism[key] = self._bootstrap(*key)
        return self.estimator(self.fitted(rows).answers, self._optimism[key])

    def on_trial(self, rows: SourceSet) -> float:
        """Return the set's accuracy on the trial itself, which `estimate` never exceeds."""
        return self.estimator.expected(self.fitted(rows).answers)

    @cached_property
    def vote(self) -> WeightedVote:
        return self._vote(np.ones(len(self.fitter.trial)))

    def _vote(self, draws: Array) -> WeightedVote:
        trial, sources = self.fitter.trial, self.candidates
        model = self.fitter.naive(sources, self.fitter.emphasis * draws)
        scorer = Scorer(model, trial.evidence)
        votes, _ = scorer.claims(sources.per_claim(np.arange(len(sources))), sources.entries)
        priors = np.append(model.class_priors, 0.0)[scorer.classes]
        help_needed = max(_LEAST_HELP, _HELP_ITEMS * np.median(trial.weights))
        weights = trial.weights[trial.entries.items]
        # However poor a source is, it beats buying nothing.
        least_gains = sources.totals(weights * help_needed).clip(
            max=sources.totals(weights * trial.targets) / 2
        )
        return WeightedVote(
            sources,
            np.maximum(_whole(votes, _VOTE_UNITS), 1),
            trial.entries.items.astype(np.intp),
            _whole(priors - priors.min(), _VOTE_UNITS),
            _whole(self.estimator.worth(_PRIOR_LABELS, draws), UNITS),
            _whole(least_gains, UNITS),
        )

    @cached_property
    def _resamples(self) -> list[tuple[Array, Screening, Array]]:
        """Return each resample's draws, its search, and how much more each entry is worth in it."""
        found, worth = [], self.estimator.worth()
        for draws in _halvings(self.fitter.trial):
            screening = Screening(self._vote(draws), self.included, work=0)
            found.append(
                (draws, screening, np.append(self.estimator.worth(draws=draws) - worth, 0))
            )
        return found

    def _bootstrap(self, choice: SourceSet | int, rough: bool) -> float:
        """Return Efron's (1983) optimism: fit on a resample, and see how much of the accuracy there
        is gone on the whole trial. `choice` is a set, or a budget to choose one for."""
        excess = []
        for draws, screening, more in self._resamples:
            rows = choice if isinstance(choice, tuple) else screening.quick(choice)
            if rough or len(rows) < 2:
                answers = screening.vote.tally(rows).answers
            else:
                sources = self.candidates.take(np.array(rows, np.intp))
                answers = self.fitter.answers(self.fitter.fit(sources, draws), sources)
            excess.append(more[answers].sum())
        return max(float(np.mean(excess)), 0.0)


def _halvings(trial: Trial) -> Iterator[Array]:
    """Yield how often each item counts: half of them twice, and then the other half, so that luck
    in the draw cancels out. Labelled items are halved apart, and an odd item out counts once."""
    for salt in range(_HALVINGS):
        order, sides = np.argsort(hashes(trial.entries.item_names, salt + 1)), np.zeros(len(trial))
        for items in (order[trial.checked[order]], order[~trial.checked[order]]):
            sides[items] = np.sign(np.arange(len(items)) - (len(items) - 1) / 2)
        yield 1 + sides
        yield 1 - sides


def _whole(figures: Array, units: int) -> Array:
    return np.rint(figures * units).astype(np.int64)


def _earned(vote: WeightedVote, answers: Array) -> int:
    return int(vote.worth[answers[answers >= 0]].sum())
