"""Cutting an image into tiles, and sharing them among workers."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

import numpy as np

from assayd_models.arrays import Array
from assayd_models.imaging.estimators import Maps
from assayd_models.imaging.mapper import Mapper
from assayd_models.spectrum import Cube

T = TypeVar("T")
R = TypeVar("R")
Tile: TypeAlias = tuple[slice, slice]
MapTiles: TypeAlias = Callable[[Mapper, Iterable[Cube]], Iterable[Maps]]
Allocate: TypeAlias = Callable[[tuple[int, ...], np.dtype[Any]], Array]

_PIXELS = 256  # a tenth of a second of fitting, so that progress and cancelling are prompt


def tiles(rows: int, columns: int) -> list[Tile]:
    """They depend on the image's size alone, so neither can any rounding depend on the workers."""
    width = max(min(columns, _PIXELS), 1)
    height = _PIXELS // width
    return [
        (slice(top, min(top + height, rows)), slice(left, min(left + width, columns)))
        for top in range(0, rows, height)
        for left in range(0, columns, width)
    ]


def cut(cube: Cube, tile: Tile) -> Cube:
    rows, columns = tile
    dead = tuple(
        (row - rows.start, column - columns.start)
        for row, column in cube.dead_pixels
        if rows.start <= row < rows.stop and columns.start <= column < columns.stop
    )
    return cube.replace(values=cube.values[tile], dead_pixels=dead)


def in_order(
    executor: Executor,
    function: Callable[[T], R],
    items: Iterable[T],
    ahead: int,
    timeout_s: float | None = None,
) -> Iterator[R]:
    """Like `executor.map`, but with only `ahead` items in hand. Leaving early cancels those."""
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) >= ahead:
                yield pending.popleft().result(timeout_s)
        while pending:
            yield pending.popleft().result(timeout_s)
    finally:
        for future in pending:
            future.cancel()


def on_threads(mapper: Mapper, parts: Iterable[Cube], count: int | None = None) -> Iterable[Maps]:
    count = count or multiprocessing.cpu_count()
    with ThreadPoolExecutor(count) as threads:
        yield from in_order(threads, mapper.maps, parts, ahead=2 * count)


def assemble(
    mapper: Mapper, cube: Cube, map_tiles: MapTiles = on_threads, allocate: Allocate = np.empty
) -> Maps:
    size, maps = cube.values.shape[:2], dict[str, Array]()
    places = tiles(*size)
    parts = map_tiles(mapper, (cut(cube, place) for place in places))
    for place, part in zip(places, parts, strict=True):
        for name, values in part.items():
            if name not in maps:
                maps[name] = allocate((*size, *values.shape[2:]), values.dtype)
            maps[name][place] = values
    return maps
