"""The HTML document that holds every page."""

from ucna_lab.solvers.model.circuit import NOISES

_DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" type="image/svg+xml" href="PREFIXassets/icon.svg">{%css%}
<style>STYLE</style></head>
<body>
<noscript>UCNA Lab needs JavaScript.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}
</body>
</html>"""


def document(prefix: str) -> str:
    """The HTML page that Dash fills in."""
    return _DOCUMENT.replace("STYLE", _noisy_rate_style()).replace("PREFIX", prefix)


def _noisy_rate_style() -> str:
    """Highlights a diagram's noisy rates: for its own kind of noise, or else for the page's."""
    selectors = ", ".join(
        f'[data-noise="{noise}"] .scheme:not([data-noise]) .rate-{noise}, '
        f'.scheme[data-noise="{noise}"] .rate-{noise}'
        for noise in NOISES
    )
    return selectors + " { color: var(--lit); font-weight: 700; --arrow-width: 3; }"
