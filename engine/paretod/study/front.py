"""The non-dominated points among all that were added, kept up to date one point at a time.

Points that lie near one another share a bucket, and a newcomer meets only those in buckets whose box could hold
a point that dominates it, or one that it dominates.
"""

from functools import cache

import numpy as np

from paretod.arrays import BoolArray, FloatArray, IntArray, argmin
from paretod.jit import jit, jit_no_refcount

_BUCKET = 128
_DOMINATED = -1


class Front:
    """Unbounded, and keeps every one of several equal points."""

    def __init__(self, numbers: IntArray, f: FloatArray) -> None:
        """The given points must not dominate one another."""
        objectives = f.shape[1]
        self._sizes = np.zeros(1, np.int64)
        self._numbers = np.zeros((1, _BUCKET), np.int64)
        self._points = np.zeros((1, objectives, _BUCKET))  # the last axis is the one that loops run along
        self._boxes = np.tile([[[np.inf]], [[-np.inf]]], (1, objectives, 1))  # by end, objective and bucket
        self._scales = np.ones(objectives)
        if len(numbers):
            self._rescale(f.min(axis=0), f.max(axis=0))
            self._distribute(numbers, np.ascontiguousarray(f.T))

    def __len__(self) -> int:
        return int(self._sizes.sum())

    def add(self, number: int, f: FloatArray) -> bool:
        """False if the point is dominated."""
        bucket = _insert(self._sizes, self._numbers, self._points, self._boxes, self._scales, number, f)
        if bucket != _DOMINATED and self._sizes[bucket] == _BUCKET:
            self._rescale(self._boxes[0].min(axis=1), self._boxes[1].max(axis=1))
            self._sizes[bucket] = 0
            self._distribute(self._numbers[bucket].copy(), self._points[bucket].copy())
            _fit_box(self._boxes, bucket, self._points[bucket], self._sizes[bucket])
        return bucket != _DOMINATED

    def numbers(self) -> IntArray:
        """In no particular order."""
        return self._numbers[np.arange(_BUCKET) < self._sizes[:, None]]

    def members(self) -> tuple[IntArray, FloatArray]:
        """The points' numbers and objectives, ordered by the first objective."""
        numbers, f = self.numbers(), self._points.transpose(0, 2, 1)[np.arange(_BUCKET) < self._sizes[:, None]]
        order = np.lexsort((numbers, *f.T[::-1]))
        return numbers[order], f[order]

    def _rescale(self, low: FloatArray, high: FloatArray) -> None:
        self._scales = 1 / np.maximum(high - low, np.finfo(float).tiny)

    def _distribute(self, numbers: IntArray, columns: FloatArray) -> None:
        """Halve the points across their widest side until they fit into buckets."""
        if len(numbers) >= _BUCKET:
            widest = (np.ptp(columns, axis=1) * self._scales).argmax()
            for half in np.array_split(columns[widest].argsort(), 2):
                self._distribute(numbers[half], columns.take(half, 1))
            return
        if self._sizes.all():
            self._grow()
        bucket, size = int(self._sizes.argmin()), len(numbers)
        self._sizes[bucket], self._numbers[bucket, :size], self._points[bucket, :, :size] = size, numbers, columns
        _fit_box(self._boxes, bucket, self._points[bucket], size)

    def _grow(self) -> None:
        more = len(self._sizes) // 4 + 1
        self._sizes = np.append(self._sizes, np.zeros(more, np.int64))
        self._numbers = np.concatenate((self._numbers, self._numbers[:more]))
        self._points = np.concatenate((self._points, self._points[:more]))
        empty = np.tile([[[np.inf]], [[-np.inf]]], (1, len(self._scales), more))
        self._boxes = np.concatenate((self._boxes, empty), axis=2)


@cache
def load_kernels() -> None:
    """Have Numba load or compile now what `Front.add` calls, which takes from a moment to some seconds."""
    Front(np.zeros(1, np.int64), np.ones((1, 1))).add(1, np.zeros(1))


@jit
def _insert(
    sizes: IntArray,
    numbers: IntArray,
    points: FloatArray,
    boxes: FloatArray,
    scales: FloatArray,
    number: int,
    f: FloatArray,
) -> int:
    """The bucket that the point went into. Every bucket must have room."""
    wins, loses, clear = np.empty(_BUCKET, np.bool_), np.empty(_BUCKET, np.bool_), np.empty(len(sizes), np.bool_)
    _somewhere(f, boxes[0], len(sizes), -1, clear)
    for bucket in range(len(sizes)):
        if not clear[bucket]:  # the point is nowhere better than the box's best corner
            _somewhere(f, points[bucket], sizes[bucket], -1, wins)
            _somewhere(f, points[bucket], sizes[bucket], 1, loses)
            for index in range(sizes[bucket]):
                if loses[index] > wins[index]:
                    return _DOMINATED
    _somewhere(f, boxes[1], len(sizes), 1, clear)
    for bucket in range(len(sizes)):
        if not clear[bucket]:  # nowhere worse than its worst corner
            _somewhere(f, points[bucket], sizes[bucket], -1, wins)
            _somewhere(f, points[bucket], sizes[bucket], 1, loses)
            size = sizes[bucket]
            for index in range(size - 1, -1, -1):
                if wins[index] > loses[index]:
                    size -= 1
                    _put(numbers[bucket], points[bucket], index, numbers[bucket, size], points[bucket, :, size])
            if size < sizes[bucket]:
                sizes[bucket] = size
                _fit_box(boxes, bucket, points[bucket], size)
    home = _nearest_box(boxes, scales, f)
    _put(numbers[home], points[home], sizes[home], number, f)
    sizes[home] += 1
    for k in range(len(f)):
        boxes[0, k, home], boxes[1, k, home] = min(boxes[0, k, home], f[k]), max(boxes[1, k, home], f[k])
    return home


@jit_no_refcount
def _somewhere(f: FloatArray, columns: FloatArray, count: int, sign: int, flags: BoolArray) -> None:
    """Flag the columns than which `f` is greater in some objective, or with a `sign` of -1, less."""
    for index in range(count):
        flags[index] = False
    for k in range(len(f)):
        own, others = sign * f[k], columns[k]
        for index in range(count):
            flags[index] |= own > sign * others[index]


@jit
def _nearest_box(boxes: FloatArray, scales: FloatArray, f: FloatArray) -> int:
    gaps = np.zeros(boxes.shape[2])
    for k in range(len(f)):
        own, scale, low, high = f[k], scales[k], boxes[0, k], boxes[1, k]
        for bucket in range(len(gaps)):
            gaps[bucket] += max(low[bucket] - own, own - high[bucket], 0.0) * scale
    return argmin(gaps)


@jit_no_refcount
def _put(numbers: IntArray, columns: FloatArray, index: int, number: int, f: FloatArray) -> None:
    numbers[index] = number
    for k in range(len(f)):
        columns[k, index] = f[k]


@jit_no_refcount
def _fit_box(boxes: FloatArray, bucket: int, columns: FloatArray, size: int) -> None:
    for k in range(len(columns)):
        low, high = np.inf, -np.inf
        for index in range(size):
            low, high = min(low, columns[k, index]), max(high, columns[k, index])
        boxes[0, k, bucket], boxes[1, k, bucket] = low, high
