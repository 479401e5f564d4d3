"""The `model` in plan.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srcsel.truth.model import Model


def model_to_json(model: Model, source_names: Sequence[str]) -> dict[str, Any]:
    """Return the model as plain lists and numbers."""
    sources = zip(source_names, model.weights.tolist(), model.voices.tolist(), strict=True)
    classes = zip(model.classes, model.class_priors, strict=True)
    return {
        "method": model.method,
        "sources": [
            {"source": name, "weights": weights, "voice": voice} for name, weights, voice in sources
        ],
        "unseen_weight": float(model.unseen_weight),
        "false_values": [int(count) for count in model.false_values],
        "classes": [{"key": key, "prior": float(prior)} for key, prior in classes],
        "unclaimed_score": float(model.unclaimed_score),
        "damping": float(model.damping),
        "temperature": float(model.temperature),
        "discounts": [],
        **({"fields": model.fields} if model.fields else {}),
        **(
            {}
            if model.offsets is None
            else {"segments": list(model.segments), "offsets": model.offsets.tolist()}
        ),
    }


def model_from_json(saved: Mapping[str, Any]) -> tuple[Model, list[str]]:
    """Return the model and its sources' names, or raise ValueError if `saved` is not a model."""
    try:
        return _parsed(saved)
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"the model lacks a part, or has a wrong one: {error}") from None


def _parsed(saved: Mapping[str, Any]) -> tuple[Model, list[str]]:
    sources, classes = saved["sources"], saved["classes"]
    names = [source["source"] for source in sources]
    weights = np.array(
        [source["weights"] for source in sources] or np.zeros((0, 1 + saved.get("fields", 0))),
        np.float64,
    )
    model = Model(
        str(saved["method"]),
        weights,
        np.array([float(source["voice"]) for source in sources]),
        float(saved["unseen_weight"]),
        tuple(int(count) for count in saved["false_values"]),
        tuple(each["key"] for each in classes),
        tuple(float(each["prior"]) for each in classes),
        float(saved["unclaimed_score"]),
        float(saved["damping"]),
        float(saved["temperature"]),
        int(saved.get("fields", 0)),
        tuple(saved.get("segments", ())),
        np.array(saved["offsets"], np.float64) if "offsets" in saved else None,
    )
    figures = [model.unseen_weight, model.unclaimed_score, model.damping, *model.class_priors]
    faults = {
        "names a source twice": len(set(names)) < len(names),
        "has a name that is not text": not all(
            isinstance(name, str) for name in (*names, *model.classes, *model.segments)
        ),
        "has weights that do not match its classes": weights.ndim != 2
        or model.fields < 0
        or weights.shape[1] - model.fields not in (1, 1 + len(classes)),
        "has a figure that is not finite": not np.isfinite(np.append(weights, figures)).all(),
        "has a temperature that is not positive": not 0 < model.temperature < np.inf,
        "has offsets that do not match its segments": (offsets := model.offsets) is not None
        and not (offsets.shape == (len(names), len(model.segments)) and np.isfinite(offsets).all()),
        "has a voice outside 0 to 1": not ((model.voices > 0) & (model.voices <= 1)).all(),
        "has discounts, which no release writes": saved["discounts"],
        "has a count of false values below 1": min(model.false_values, default=0) < 1,
    }
    for fault, found in faults.items():
        if found:
            raise ValueError(f"the model {fault}")
    return model, names
