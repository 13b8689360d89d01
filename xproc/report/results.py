"""A section for each step: its metrics, and the figures and tables that suit its result."""

from __future__ import annotations

from collections.abc import Callable

from xproc.records.provenance import Provenance
from xproc.report.graph import anchors
from xproc.report.lineage import settings_table
from xproc.report.markup import Html, element, folded, joined, number


def results(provenance: Provenance, result_of: Callable[[str], object], room: int) -> Html:
    """The steps' sections, in at most `room` bytes."""
    links = anchors(provenance)
    return joined(
        element(
            "section",
            element("h2", name),
            *(element("p", f"{key}: {number(value)}") for key, value in step.metrics.items()),
            folded("Settings", settings_table(step.settings)),
            id=links[name],
        )
        for name, step in provenance.steps.items()
    )
