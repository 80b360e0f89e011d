"""HTML pages that need nothing outside themselves."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render_page(template: str, **values: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["embedded"] = _embedded
    return environment.get_template(template).render(**values)


def _embedded(figure: Figure) -> str:
    from wdmcore._reports.plots.figures import image

    return "data:image/svg+xml;base64," + base64.b64encode(image(figure, "svg")).decode()
