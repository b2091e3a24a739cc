"""A study's report: the dashboard's own drawing code, with the data and the libraries inside the page."""

import json
from base64 import b64encode

import orjson
from jinja2 import Environment, StrictUndefined

from paretod_service.dashboard import OWN, assets


def render_report(name: str, content: object) -> str:
    # A module that comes from a data URL has no folder, so the others get names of their own.
    modules = {
        path.name: path.read_text("utf-8").replace('from "./', 'from "paretod/') for path in OWN.glob("*.js")
    }
    imports = {f"paretod/{file}": _data_url(source.encode()) for file, source in modules.items()}
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    return environment.from_string(assets()["report.html"].read_text("utf-8")).render(
        name=name,
        style=assets()["style.css"].read_text("utf-8"),
        plotly=_data_url(assets()["plotly.min.js"].read_bytes()),
        imports=json.dumps({"imports": imports}),
        content=orjson.dumps(content).decode().replace("<", "\\u003c"),  # so that no text can end its element
    )


def _data_url(script: bytes) -> str:
    return f"data:text/javascript;charset=utf-8;base64,{b64encode(script).decode()}"
