"""MaF1 to 15: Cheng, Li, Tian, Zhang, Yang, Jin and Yao, A Benchmark Test Suite for Evolutionary Many-Objective
Optimization, Complex & Intelligent Systems 3(1), 2017. MaF8 and 9 are in `polygons`.

With m objectives, the first m - 1 variables place a design along the front, and the others set its distance.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Annotated

import numpy as np

from paretod.arrays import FloatArray, IntArray
from paretod.problems import dtlz, polygons, uf, wfg
from paretod.problems.base import Problem, ProblemFactory
from paretod.problems.dtlz import Size
from paretod.problems.sampling import in_cube, on_plane, on_sphere
from paretod.problems.shapes import PLANE, SPHERE, points_at
from paretod.validation import MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, whole
from paretod_common.errors import unexpected

_Function = Callable[[int, FloatArray], FloatArray]
_Front = Callable[[int, int], FloatArray]
_Landscape = Callable[[FloatArray], FloatArray]


def maf1(m: int, x: FloatArray) -> FloatArray:
    return (1 + _sphere(x[:, m - 1 :] - 0.5)) * (1 - points_at(PLANE, x[:, : m - 1]))


def maf2(m: int, x: FloatArray) -> FloatArray:
    """Each objective has its own distance variables, and the last gets those that are left over."""
    groups = np.split(x[:, m - 1 :] / 2 - 0.25, (x.shape[1] - m + 1) // m * np.arange(1, m), axis=1)
    return (1 + np.hstack([*map(_sphere, groups)])) * _patch(x[:, : m - 1])


def maf3(m: int, x: FloatArray) -> FloatArray:
    return _convex((1 + _multimodal(x[:, m - 1 :])) * points_at(SPHERE, x[:, : m - 1]))


def maf4(m: int, x: FloatArray) -> FloatArray:
    return _doubling(m) * (1 + _multimodal(x[:, m - 1 :])) * (1 - points_at(SPHERE, x[:, : m - 1]))


def maf5(m: int, x: FloatArray) -> FloatArray:
    return _doubling(m)[::-1] * (1 + _sphere(x[:, m - 1 :] - 0.5)) * points_at(SPHERE, x[:, : m - 1] ** 100)


def maf13(m: int, x: FloatArray) -> FloatArray:
    f = points_at(SPHERE, x[:, :2])[:, ::-1] + uf.distances(x, 3, uf.sheet)
    off_the_set = x[:, 3:] - uf.sheet(x, np.arange(4, x.shape[1] + 1))
    return _with_dependants(m, f, 2 * _sphere(off_the_set) / off_the_set.shape[1])


def maf14(m: int, x: FloatArray) -> FloatArray:
    g = _linked(m, x, lambda place: place, (_rastrigin, _rosenbrock))
    return (1 + g) * points_at(PLANE, x[:, : m - 1])


def maf15(m: int, x: FloatArray) -> FloatArray:
    g = _linked(m, x, lambda place: np.cos(place * np.pi / 2), (_griewank, _sphere))
    g[:, :-1] += g[:, 1:]
    return (1 + g) * (1 - points_at(SPHERE, x[:, : m - 1]))


def _patch(position: FloatArray) -> FloatArray:
    return points_at(SPHERE, position / 2 + 0.25)


def _convex(f: FloatArray) -> FloatArray:
    return np.hstack((f[:, :-1] ** 4, f[:, -1:] ** 2))


def _doubling(m: int) -> FloatArray:
    return np.exp2(np.arange(1, m + 1), dtype=np.float64)


def _with_dependants(m: int, f: FloatArray, distance: FloatArray | float = 0) -> FloatArray:
    return np.hstack((f, (_total(f ** [2, 10, 10]) + distance).repeat(m - 3, axis=1)))


def _linked(m: int, x: FloatArray, link: _Landscape, landscapes: tuple[_Landscape, _Landscape]) -> FloatArray:
    """LSMOP's distances. Each objective has two equal groups of variables, and the landscapes take turns."""
    n = x.shape[1]
    z, sizes = (1 + link(np.arange(m, n + 1) / n)) * x[:, m - 1 :] - 10 * x[:, :1], _group_sizes(m, n)
    groups = np.split(z, sizes.repeat(2).cumsum(), axis=1)[:-1]
    g = np.hstack([landscapes[i // 2 % 2](group) for i, group in enumerate(groups)])
    return (g[:, ::2] + g[:, 1::2]) / (2 * sizes)


def _group_sizes(m: int, n: int) -> IntArray:
    """In proportion to the logistic map's first m values."""
    shares = np.array([*accumulate(range(m), lambda c, _: 3.8 * c * (1 - c), initial=0.1)][1:])
    return np.asarray(shares / shares.sum() * (n - m + 1) // 2, np.int64)


def _total(terms: FloatArray) -> FloatArray:
    return np.asarray(terms.sum(axis=1, keepdims=True))


def _sphere(z: FloatArray) -> FloatArray:
    return _total(z**2)


def _multimodal(x: FloatArray) -> FloatArray:
    return 100 * _total(1 + (x - 0.5) ** 2 - np.cos(20 * np.pi * (x - 0.5)))


def _rastrigin(z: FloatArray) -> FloatArray:
    return _total(z**2 + 10 - 10 * np.cos(2 * np.pi * z))


def _rosenbrock(z: FloatArray) -> FloatArray:
    return _total(100 * (z[:, :-1] ** 2 - z[:, 1:]) ** 2 + (z[:, :-1] - 1) ** 2)


def _griewank(z: FloatArray) -> FloatArray:
    ripple = np.cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1, keepdims=True)
    return np.asarray(_sphere(z) / 4000 + 1 - ripple)


def _in_unit_box(function: _Function, front: _Front, size: Size) -> Problem:
    m = size.objectives
    return Problem(partial(function, m), [0] * size.count(10), 1, m, front=partial(front, m))


def _large_scale(function: _Function, front: _Front, size: Size) -> Problem:
    m, n = size.objectives, size.variables or 20 * size.objectives
    if _group_sizes(m, n).min() < 1:
        least = next(count for count in range(n, MAX_VARIABLES) if _group_sizes(m, count).min() >= 1)
        raise unexpected(n, f"at least {least}, so that every objective has variables of its own", "variables")
    return Problem(partial(function, m), 0, [1] * (m - 1) + [10] * (n - m + 1), m, front=partial(front, m))


def _as_wfg(name: str, size: Size) -> Problem:
    m = size.objectives
    return wfg.FACTORIES[name].build(wfg.Size(objectives=m, variables=size.count(10), position=m - 1))


class _Dependent(Model):
    objectives: Annotated[Whole, whole(3, MAX_OBJECTIVES)] = 3
    variables: Annotated[Whole, whole(5, MAX_VARIABLES)] = 5


def _dependent(size: _Dependent) -> Problem:
    m, (lower, upper) = size.objectives, np.transpose([(0, 1)] * 2 + [(-2, 2)] * (size.variables - 2))
    return Problem(partial(maf13, m), lower, upper, m, front=lambda n: _with_dependants(m, on_sphere(3, n)))


def _scalable(
    function: _Function, front: _Front, summary: str, build: Callable[..., Problem] = _in_unit_box
) -> ProblemFactory:
    return ProblemFactory(Size, partial(build, function, front), summary)


def _named(name: str, factory: ProblemFactory) -> ProblemFactory:
    def build(options: Model) -> Problem:
        problem = factory.build(options)
        problem.name = name
        return problem

    return factory._replace(build=build)


_IN_ORDER = [
    _scalable(maf1, lambda m, n: 1 - on_plane(m, n), "An inverted linear front."),
    _scalable(
        maf2, lambda m, n: _patch(in_cube(m - 1, n)), "A patch of a sphere, with a distance in each objective."
    ),
    _scalable(maf3, lambda m, n: _convex(np.sqrt(on_plane(m, n))), "A convex front behind many local ones."),
    _scalable(maf4, lambda m, n: _doubling(m) * (1 - on_sphere(m, n)), "DTLZ3, inverted and badly scaled."),
    _scalable(maf5, lambda m, n: _doubling(m)[::-1] * on_sphere(m, n), "DTLZ4, badly scaled."),
    ProblemFactory(
        Size, lambda size: dtlz.FACTORIES["dtlz5-im"].build(dtlz.Degeneracy(**dict(size))), "DTLZ5(2, M)."
    ),
    dtlz.FACTORIES["dtlz7"]._replace(summary="DTLZ7."),
    polygons.TO_CORNERS,
    polygons.TO_SIDES,
    ProblemFactory(Size, partial(_as_wfg, "wfg1"), "WFG1 with the fewest position variables."),
    ProblemFactory(Size, partial(_as_wfg, "wfg2"), "WFG2 with the fewest position variables."),
    ProblemFactory(Size, partial(_as_wfg, "wfg9"), "WFG9 with the fewest position variables."),
    ProblemFactory(_Dependent, _dependent, "A sphere in three objectives, on which the others depend."),
    _scalable(maf14, on_plane, "LSMOP3: a linear front, and many linked variables.", _large_scale),
    _scalable(maf15, lambda m, n: 1 - on_sphere(m, n), "LSMOP8, inverted.", _large_scale),
]
FACTORIES = {f"maf{number}": _named(f"maf{number}", each) for number, each in enumerate(_IN_ORDER, 1)}
