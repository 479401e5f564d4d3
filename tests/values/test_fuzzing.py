"""The fuzzer's checks, on seeded mutations of its seeds."""

import random

import pytest

from srcsel.core.text import fold, fold_all, texts
from tests.values import fuzzing


@pytest.mark.parametrize("name", fuzzing.SEEDS)
def test_mutated_seeds(name):
    draw, seeds = random.Random(1), [each.encode() for each in fuzzing.SEEDS[name]]
    for seed in seeds * 10:
        at, other = draw.randrange(len(seed)), draw.choice(seeds)
        piece = other[draw.randrange(len(other)) :][: draw.randrange(4)]
        getattr(fuzzing, name)(seed[:at] + piece + seed[at + draw.randrange(2) :])


def test_arrays_fold_as_single_cells_do():
    draw = random.Random(2)
    for _ in range(300):
        cells = ["".join(draw.choices("aB c.", k=draw.randrange(4))) for _ in range(3)]
        assert fold_all(texts(cells)[1:]).to_pylist() == list(map(fold, cells[1:]))
