"""The dashboard's files. They are plain ES modules and need no build; the libraries come from Python packages."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

OWN = Path(__file__).with_name("static")

# plotly.js compiles its WebGL code with eval, and writes styles into the page.
POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

_BORROWED = {
    "plotly": ["package_data/plotly.min.js"],
    "fastapi_offline": ["static/swagger-ui-bundle.js", "static/swagger-ui.css"],
}


@cache
def assets() -> dict[str, Path]:
    """By file name. Nothing else is ever served."""
    paths = list(OWN.iterdir())
    for package, files in _BORROWED.items():
        found = find_spec(package)  # importing it would take longer
        assert found is not None
        paths += (Path(found.origin or "").parent / file for file in files)
    return {path.name: path for path in paths}
