"""paretod's search inside other tools. Each submodule needs its tool, and marks what is public with `__all__`."""

from importlib.util import find_spec


def require(extra: str, *modules: str) -> None:
    """Say how to install what an integration needs. By default that is a module with its extra's name."""
    for module in modules or [extra]:
        if find_spec(module) is None:
            raise ModuleNotFoundError(f"{module} is missing; run `pip install 'paretod[{extra}]'`", name=module)
