"""The problems that pymoo's `get_problem` knows."""

from functools import partial
from itertools import combinations
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from paretod.problems.base import Problem, ProblemFactory
from paretod.pymoo_import import PREFIX, import_pymoo, offline, require_keywords
from paretod.validation import MAX_OBJECTIVES, MAX_VARIABLES, Model, Whole, at_most, whole
from paretod_common.errors import invalid, quote, unexpected

_SIZES = {"n_obj": "objectives", "n_var": "variables"}
_LARGEST_ARGUMENT = 1000  # some are sizes of arrays


def _check_argument(given: object) -> object:
    for each in given if isinstance(given, list) else [given]:
        if not (isinstance(each, str) or (isinstance(each, int | float) and abs(each) <= _LARGEST_ARGUMENT)):
            raise unexpected(given, f"text, a number within ±{_LARGEST_ARGUMENT}, or a list of them")
    return given


class Options(Model):
    objectives: Annotated[Whole, whole(1, MAX_OBJECTIVES)] | None = None
    variables: Annotated[Whole, whole(1, MAX_VARIABLES)] | None = None
    arguments: Annotated[dict[str, Annotated[Any, AfterValidator(_check_argument)]], at_most(20)] = Field(
        {}, description="Further keywords for pymoo's get_problem."
    )


def pymoo_problem(name: str) -> ProblemFactory:
    import_pymoo("problems")
    return ProblemFactory(Options, partial(_build, name), f"pymoo's {name}.")


def _build(name: str, options: Options) -> Problem:
    for keyword in options.arguments.keys() & _SIZES.keys():
        raise invalid(f"give the option {_SIZES[keyword]} instead", "arguments", keyword)
    theirs = _of_size(name, options)
    require_keywords(type(theirs), options.arguments, but=_SIZES)
    problem = Problem.from_pymoo(theirs)
    problem.name = PREFIX + name
    return problem


def _of_size(name: str, options: Options) -> Any:
    """A problem refuses the keyword for a size that it has fixed, so it gets only as many as it needs."""
    wanted = {keyword: size for keyword, option in _SIZES.items() if (size := getattr(options, option))}
    nearest, failure = None, None
    for keywords in (chosen for count in range(len(wanted) + 1) for chosen in combinations(wanted, count)):
        try:
            with offline():
                sizes = {keyword: wanted[keyword] for keyword in keywords}
                nearest = import_pymoo("problems").get_problem(name, **sizes, **options.arguments)
        except Exception as error:
            failure = error
            continue
        if all(getattr(nearest, keyword) == size for keyword, size in wanted.items()):
            return nearest
    if nearest is not None:
        keyword = next(keyword for keyword, size in wanted.items() if getattr(nearest, keyword) != size)
        raise unexpected(wanted[keyword], f"{getattr(nearest, keyword)}, as pymoo's {name} has", _SIZES[keyword])
    hint = "; it takes objectives, variables and arguments" if isinstance(failure, TypeError) else ""
    raise invalid(f"pymoo cannot make the problem {quote(name)}: {str(failure).rstrip('.')}{hint}")
