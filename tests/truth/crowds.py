"""Generated sources, as a matrix of answers: a row a source, -1 for none. Answer 0 is true."""

import numpy as np

from srcsel.core.block import Block
from srcsel.core.rounds import DriverBlocks
from srcsel.core.text import texts
from srcsel.truth.evidence import Evidence

KEYS = texts([f"{value:05}" for value in range(5000)])


def answers(random, accuracy, items, values):
    return np.where(random.random(items) < accuracy, 0, random.integers(1, values, items))


def evidence_of(matrix, blocks=1, labelled=None):
    """Also, for each entry, whether it is true."""
    matrix = np.array(matrix)
    sources, items = np.nonzero(matrix >= 0)
    # Turned by the item's number, so that being first says nothing.
    count = matrix.max() + 1
    pairs, entries = np.unique(
        items * count + (matrix[sources, items] + items) % count, return_inverse=True
    )
    whole = Block.from_claims(sources, entries)
    held = DriverBlocks(map(whole.take, np.array_split(np.arange(len(whole)), blocks)))
    items, values = np.divmod(pairs, count)
    true = values == items % count
    labels = None if labelled is None else np.where(items < labelled, true, np.nan)
    return Evidence(
        held, len(matrix), items, np.zeros(len(items), int), values, KEYS, None, labels
    ), true


def scores(evidence, true, probabilities):
    """Accuracy, and the top value's mean probability."""
    top = np.lexsort((-probabilities, evidence.items))[evidence.starts]
    return true[top].mean(), probabilities[top].mean()


def crowd(seed, votes, classes, skill, difficulty, items=800, workers=60):
    """Workers of uneven skill. With `difficulty`, some items mislead them all alike."""
    random = np.random.default_rng(seed)
    appeal = random.normal(0, difficulty, (items, classes))
    appeal[:, 0] += skill
    care = np.exp(random.normal(0, 0.4, workers))
    matrix = np.argmax(
        care[:, None, None] * appeal + random.gumbel(size=(workers, items, classes)), axis=2
    )
    return np.where(random.random((workers, items)).argsort(axis=0) < votes, matrix, -1)


def confused(seed, confusions, votes, prior=None, items=1000):
    """Worker w answers a with probability `confusions[w][true][a]`. Gives evidence and truth."""
    random, confusions = np.random.default_rng(seed), np.array(confusions)
    classes = confusions.shape[1]
    truth = random.choice(classes, items, p=prior)
    workers = random.random((items, len(confusions))).argsort(axis=1)[:, :votes].ravel()
    asked = np.repeat(np.arange(items), votes)
    chances = confusions[workers, truth[asked]].cumsum(axis=1)[:, :-1]
    given = (random.random((len(asked), 1)) > chances).sum(axis=1)
    pairs, entries = np.unique(asked * classes + given, return_inverse=True)
    asked, values = np.divmod(pairs, classes)
    whole = Block.from_claims(workers, entries)
    blocks = DriverBlocks(map(whole.take, np.array_split(np.arange(len(whole)), 3)))
    return Evidence(blocks, len(confusions), asked, 0 * asked, values, KEYS), values == truth[asked]


def unbiased(accuracy, classes):
    return np.where(np.eye(classes), accuracy, (1 - accuracy) / (classes - 1))


def ring(seed, honest, copiers, accuracy, master_accuracy, rate, values, items=200):
    """The honest sources, then the ring's original, then its copiers."""
    random = np.random.default_rng(seed)
    master = answers(random, master_accuracy, items, values)
    copies = [
        np.where(
            random.random(items) < rate, master, answers(random, master_accuracy, items, values)
        )
        for _ in range(copiers)
    ]
    return [*(answers(random, accuracy, items, values) for _ in range(honest)), master, *copies]
