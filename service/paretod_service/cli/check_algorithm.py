"""`paretod check-algorithm`: the contract's checks, for an algorithm's author."""

import inspect
import json
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from paretod_client.cli.display import show
from paretod_client.errors import ParetodError
from paretod_common.errors import InvalidInput, quote


def check_algorithm(
    name: Annotated[str, typer.Argument(metavar="FILE.py:CLASS", help="Or an installed algorithm's name.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="OPTION=VALUE", help="Give an option this value.")
    ] = None,
) -> None:
    """Check an algorithm of your own for its bounds, results in any order, failures, and exact resuming."""
    from paretod.algorithms import AlgorithmConfig
    from paretod.tools.contract import AS_IN_A_STUDY, CHECKS, Breach
    from paretod_service.evaluators.plug_ins import paths_of
    from paretod_workers.plug_in_files import PlugInFile, using

    if name.endswith(".py"):
        raise ParetodError(f"got {quote(name)}, expected the class's name too, as in gde3.py:GDE3")
    try:
        with using(PlugInFile.read(*each) for each in paths_of([name], Path()).items()):
            config = AlgorithmConfig.resolve(name, dict(map(_option, settings or ())), AS_IN_A_STUDY)
    except InvalidInput as error:
        raise ParetodError(str(error)) from None
    failed = 0
    for check in CHECKS:
        try:
            check(config)
        except Exception as error:
            failed += 1
            cause = str(error) if isinstance(error, Breach | InvalidInput) else _crash(error, config.kind)
            show(f"FAILED  {check.__doc__}\n        {cause}")
        else:
            show(f"ok      {check.__doc__}")
    if failed:
        raise ParetodError(f"{name} failed {failed} of the {len(CHECKS)} checks")


def _option(setting: str) -> tuple[str, object]:
    name, equals, text = map(str.strip, setting.partition("="))
    if not equals:
        raise ParetodError(f"--set: got {quote(setting)}, expected OPTION=VALUE, as in population=20")
    with suppress(ValueError):
        return name, json.loads(text)
    return name, text


def _crash(error: Exception, kind: type) -> str:
    """An exception, and the last line of the author's own that it passed through."""
    own = {each.__code__.co_filename for each in vars(kind).values() if inspect.isfunction(each)}
    frames = traceback.extract_tb(error.__traceback__)
    last = next((frame for frame in reversed(frames) if frame.filename in own), frames[-1])
    return f"{type(error).__name__}: {error} ({Path(last.filename).name}, line {last.lineno}, in {last.name})"
