"""Choosing the preprocessing that best parts a material from its nearest rivals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assayd_models.arrays import Indices, Matrix, Vector
from assayd_models.identity.rivals import Rival
from assayd_models.identity.simca import Simca
from assayd_models.preprocessing import Pipeline

_NEAREST = 6  # rivals that have a say
_YARDSTICK_ALPHA = 0.01
_AMPLE = 10.0  # times the distance at that α. Farther is no better.
_WORTH_A_CHANGE = 1.2  # with so few scans, a smaller gain is luck


def treated(rivals: Sequence[Rival], pipeline: Pipeline, axis: Vector) -> list[Rival]:
    return [replace(rival, values=pipeline.apply(axis, rival.values)) for rival in rivals]


def choose_pipeline(
    candidates: Sequence[Pipeline],
    axis: Vector,
    values: Matrix,
    groups: Indices,
    rivals: Sequence[Rival],
) -> Pipeline:
    """The earliest candidate, unless a later one leaves clearly more room."""
    best, best_room = candidates[0], 0.0
    for pipeline in candidates if rivals else ():
        model, _ = Simca.fit(pipeline.apply(axis, values), groups)
        nearest = [model.distance(rival.values).min() for rival in treated(rivals, pipeline, axis)]
        margins = np.sort(nearest)[:_NEAREST] / model.limit(_YARDSTICK_ALPHA)
        # A geometric mean, so that one rival that nothing can part does not hide the others.
        room = float(np.exp(np.log(np.clip(margins, 1e-3, _AMPLE)).mean()))
        if room > _WORTH_A_CHANGE * best_room:
            best, best_room = pipeline, room
        if best_room * _WORTH_A_CHANGE >= _AMPLE:
            break
    return best
