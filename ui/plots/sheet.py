"""A pane for the figures' HTML, in the colours of the theme."""

from __future__ import annotations

from qgis.PyQt.QtGui import QTextOption
from qgis.PyQt.QtWidgets import QFrame, QTextBrowser

from ...core.markup import Markup
from .. import widgets

_STYLE = """
th, td {{ padding: 1px 5px; }}
th {{ background-color: {heading}; }}
p {{ margin-top: 6px; margin-bottom: 6px; }}
h3 {{ margin-top: 14px; margin-bottom: 2px; }}
.lead {{ margin-top: 10px; }}
.caution {{ background-color: {caution}; }}
"""


class MarkupView(QTextBrowser):
    """Shows our own markup, in which the user's text is already escaped."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setOpenLinks(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)  # Qt would break words in narrow columns.

    def show_markup(self, markup: Markup) -> None:
        """It stays scrolled as it was, so that she can watch one figure while she edits."""
        dark = widgets.ink(self).lightness() > 128
        heading, caution = ("#3c3c3c", "#40320e") if dark else ("#e8e8e8", "#fbecc8")
        self.document().setDefaultStyleSheet(_STYLE.format(heading=heading, caution=caution))
        position = self.verticalScrollBar().value()
        page = str(markup).replace("\u00a0<small>", " <small>")  # An interval may go under its figure.
        self.setHtml(f"<body>{page}</body>")
        self.verticalScrollBar().setValue(position)
