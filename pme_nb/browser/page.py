"""The view as HTML that needs no Python and no network: a whole page, or the output of a notebook's cell."""

import html
import json
import secrets
from collections.abc import Mapping
from typing import Any

from pme_nb.browser.assets import script, style_sheet

# The browser then refuses every request, and any code made from text.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"


def embedded_view(state: Mapping[str, Any], fallback: str) -> str:
    """The view of this state. Where scripts do not run, the HTML `fallback` shows instead."""
    holder = f"pme-{secrets.token_hex(6)}"
    # With no "<" left in the data, no name can end the script or open a comment.
    data = json.dumps(state, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    start = f'for (const el of document.querySelectorAll(".{holder}")) renderAlone({data}, el);'
    return (
        f'<div class="{holder}">{fallback}</div>\n<style>\n{style_sheet()}</style>\n'
        f'<script>\n(() => {{\n"use strict";\n{script()}\n{start}\n}})();\n</script>'
    )


def whole_page(title: str, heading: str, state: Mapping[str, Any], formulas: str) -> str:
    """A page with the HTML `heading` above the view, and the HTML `formulas` below it. `title` is plain text."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{html.escape(title)}</title>
<style>
{style_sheet("page.css")}</style>
</head>
<body class="pme-page">
<main>
<h1>Shapley effects and proportional marginal effects</h1>
<div class="pme-wide">{heading}</div>
{embedded_view(state, "<p>The sliders and pictures need JavaScript.</p>")}
<h2>Formulas</h2>
<div class="pme-wide">{formulas}</div>
</main>
<footer>
Both indices share out the variance of the output. A Shapley effect also rewards an input for predicting others. A
proportional marginal effect (PME) is 0 for an input that the model does not use, as long as no input is an exact
function of others. Made with pme_nb.
</footer>
</body>
</html>
"""
