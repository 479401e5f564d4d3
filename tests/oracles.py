"""The paper's definitions, written plainly and without any of srcsel's code."""

import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations


@dataclass
class Instance:
    claims: dict
    """Source → its set of entries."""
    weights: dict
    costs: dict

    def contribution(self, sources):
        return sum(self.weights[e] for e in set().union(*(self.claims[s] for s in sources)))

    def cost(self, sources):
        return sum(self.costs[source] for source in sources)

    @property
    def total(self):
        return self.contribution(self.claims)


def random_instance(seed, sources, entries, largest=5):
    """Few distinct weights and costs, so that ties are common."""
    draw = random.Random(seed)
    weights = draw.choice([[1], [0, 1, 2, 3], list(range(1, 1000)), [1, 10**9, 10**9 - 1, 500]])
    costs = draw.choice([[1], [1, 2, 3, 4], [0, 1, 2, 3, 5, 8], list(range(1, 500))])
    return Instance(
        {s: set(draw.sample(range(entries), draw.randint(1, largest))) for s in range(sources)},
        {entry: draw.choice(weights) for entry in range(entries)},
        {source: draw.choice(costs) for source in range(sources)},
    )


def inclusion_exclusion(instance, source, selected):
    """The paper's section III-B."""
    gain = 0
    for size in range(len(selected) + 1):
        for others in combinations(selected, size):
            common = instance.claims[source].intersection(*(instance.claims[s] for s in others))
            gain += (-1) ** size * sum(instance.weights[entry] for entry in common)
    return gain


def plain_greedy(instance, target=None, budget=None):
    """Algorithms 1 and 2, with srcsel's ranking and its repair of Theorem 3."""
    index = {}
    for source, entries in instance.claims.items():
        for entry in entries:
            index.setdefault(entry, []).append(source)
    flagged, picks = set(), []
    while target is None or instance.contribution(picks) < target:
        count = dict.fromkeys(instance.claims, 0)
        for entry, sources in index.items():
            for source in sources if entry not in flagged else ():
                count[source] += instance.weights[entry]
        left = None if budget is None else budget - instance.cost(picks)
        able = [s for s in count if count[s] and (left is None or instance.costs[s] <= left)]
        if not able:
            break

        def rank(source, count=count):
            cost = instance.costs[source]
            return cost > 0, -Fraction(count[source]) / (cost or 1), -count[source], source

        picks.append(min(able, key=rank))
        flagged |= instance.claims[picks[-1]]
    if budget is not None:
        singles = [
            (-instance.contribution([s]), c, s) for s, c in instance.costs.items() if c <= budget
        ]
        if singles and -min(singles)[0] > instance.contribution(picks):
            return [min(singles)[2]]
    return picks


def brute_force(instance, target=None, budget=None, included=()):
    """The least cost of a target, or the most contribution within a budget."""
    others = [source for source in instance.claims if source not in included]
    subsets = [
        [*included, *each] for size in range(len(others) + 1) for each in combinations(others, size)
    ]
    if budget is None:
        return min(instance.cost(each) for each in subsets if instance.contribution(each) >= target)
    return max(instance.contribution(each) for each in subsets if instance.cost(each) <= budget)
