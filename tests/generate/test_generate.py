import numpy as np
import pandas as pd
import pytest

from srcsel.commands import options_for, run_command
from srcsel.commands.generate import recipe_of
from srcsel.core.errors import SrcselError
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.spark.engine import SparkEngine


def draw(**options):
    return recipe_of(options_for("generate", {"out": "unused", **options})).draw(0)


def test_sizes_and_errors_are_normal_as_in_the_paper():
    sources, items, shifts = draw(sources=4000, claims_per_source=60, error_rate=0.2)
    sizes = np.bincount(sources)
    assert (sizes.mean(), sizes.std()) == pytest.approx((60, 20), rel=0.04)
    rates = (np.bincount(sources, shifts > 0) / sizes)[sizes > 50]
    assert (rates.mean(), rates.std()) == pytest.approx((0.2, 0.2 / 3), rel=0.06)
    assert len(np.unique(sources * 1000 + items)) == len(sources)


def test_skew():
    sources, items, _ = draw(sources=20_000, size_skew=1.5, item_skew=1)
    assert np.bincount(sources).max() > 500
    assert np.bincount(items)[0] > 30 * np.bincount(items)[-1]
    assert len(sources) == pytest.approx(200_000, rel=0.1)


@pytest.mark.deployment
def test_same_data_whatever_the_engine_and_partitioning(spark, tmp_path, monkeypatch):
    options = {"sources": 130, "items": 20_000, "claims_per_source": 10_000, "copiers": 0.1}
    assert recipe_of(options_for("generate", {"out": "unused", **options})).chunks == 3
    tables = []
    for tasks, engine, kind in ((1, "spark", SparkEngine), (3, "local", LocalEngine)):
        monkeypatch.setattr(kind, "parallelism", tasks)
        run_command(
            "generate",
            options_for("generate", {"out": tmp_path / engine, "engine": engine, **options}),
        )
        tables.append(
            pd.read_parquet(tmp_path / engine / "claims").sort_values(
                ["source", "item"], ignore_index=True
            )
        )
    pd.testing.assert_frame_equal(*tables)


def test_generated_data_can_be_selected_from(tmp_path, select):
    options = options_for(
        "generate",
        {
            "out": tmp_path,
            "engine": "local",
            "format": "csv",
            "sources": 40,
            "items": 1000,
            "claims_per_source": 500,
            "copiers": 0.2,
            "values": 20,
        },
    )
    run_command("generate", options)
    summary = select(
        tmp_path / "claims", tmp_path / "costs", gold=tmp_path / "gold", solver="greedy"
    ).summary
    assert summary["gold"]["accuracy"] > 0.98
    # A copier has exactly its original's items.
    claims = pd.concat(map(pd.read_csv, (tmp_path / "claims").glob("*.csv")))
    planted = claims.groupby("source").item.agg(frozenset).duplicated().sum()
    assert summary["truth"]["copiers"] == planted >= 4
    with pytest.raises(SrcselError, match="not empty"):
        run_command("generate", options)
