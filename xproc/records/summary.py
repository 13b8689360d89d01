"""`summary.md`: a run in a few lines of Markdown, for a CI page."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from xproc.errors import some_of
from xproc.notices import Notice
from xproc.records.provenance import Provenance

_VERDICTS = {
    "succeeded": "The run succeeded.",
    "checks-failed": "A check failed.",
    "failed": "The run failed.",
    "running": "The run did not finish.",
}
_MOST_WARNINGS = 100


def summary(provenance: Provenance) -> str:
    steps = provenance.steps
    checks = [
        (literal(name), "passed" if check.passed else f"**{check.level}**", literal(check.message))
        for name, check in provenance.checks.items()
    ]
    results = [
        (
            literal(name),
            step.status,
            literal(metrics_text(step.metrics)),
            literal(some_of(file.path for file in step.outputs)),
        )
        for name, step in steps.items()
    ]
    warnings = [
        (literal(name), literal(str(Notice(warning.message, warning.count, warning.sources))))
        for name, step in steps.items()
        for warning in step.warnings
    ]
    blocks = [
        f"## {literal(provenance.job.title or provenance.job.path)}",
        f"**{_VERDICTS[provenance.status]}** {literal(provenance.error or '')}".strip(),
        _table(("Check", "Result", "Finding"), checks),
        _table(("Step", "Status", "Metrics", "Outputs"), results),
        _table(("Step", "Warning"), warnings[:_MOST_WARNINGS]),
        "provenance.json has the other warnings." if len(warnings) > _MOST_WARNINGS else "",
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def literal(text: str) -> str:
    """A user's text as a code span, in which nothing is markup, a link or a mention."""
    line = "".join(mark if mark.isprintable() else " " for mark in text).strip()
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    line = re.sub(r"(\\*)\|", r"\1\1\\|", line)  # A bare bar would end the table's cell.
    return f"{fence} {line} {fence}" if "`" in line else f"`{line}`" if line else ""


def metrics_text(metrics: Mapping[str, float | None]) -> str:
    return ", ".join(f"{name} {figure(value)}" for name, value in metrics.items())


def figure(value: float | None, digits: int = 4) -> str:
    """A metric for people to read."""
    return "none" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows] if rows else []
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
