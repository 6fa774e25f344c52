"""Filling the templates. Every value is escaped, and a page is one file that can load nothing else."""

from base64 import b64encode
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from rtsched.wording.words import counted


def render(template: str, **values: Any) -> bytes:
    """A template from `templates/`, filled with the values, as UTF-8."""
    return _TEMPLATES.get_template(template).render(values).encode(errors="replace")


def template_environment(package: str) -> Environment:
    """For a package's `templates/`. Every value is escaped, and one that is missing is an error."""
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"number": _number, "counted": counted, "svg_uri": _svg_uri}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _number(value: float | None, decimals: int = 0) -> str:
    return "\N{EN DASH}" if value is None else f"{value:,.{decimals}f}"


def _svg_uri(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


_TEMPLATES = template_environment("rtsched.report")
