"""The steps of a job and what each one needs, as a diagram and a table."""

from __future__ import annotations

from dataclasses import dataclass
from graphlib import TopologicalSorter

from xproc.records.provenance import Provenance
from xproc.report.markup import Html, Numeral, aside, badge, element, printable, table

TONES = {"ran": "good", "cached": "good", "failed": "bad", "skipped": "quiet"}

_MOST_BOXES = 80
_BOX_WIDTH, _BOX_HEIGHT, _COLUMN, _GAP, _LANE = 108, 44, 140, 12, 6


@dataclass(frozen=True)
class _Layout:
    column: dict[str, int]
    middle: dict[tuple[str, int], float]
    """Height of an entry in each column: of its box in its own, and of its arrows in those that they pass."""


def needs_of(provenance: Provenance) -> dict[str, tuple[str, ...]]:
    """What each entry refers to, by addresses such as "steps.crossings", each after those that it needs."""
    needs = {address: record.needs for address, record in provenance.declared.items()}
    needs |= {f"steps.{name}": step.needs for name, step in provenance.steps.items()}
    return {address: needs.get(address, ()) for address in TopologicalSorter(needs).static_order()}


def anchors(provenance: Provenance) -> dict[str, str]:
    """The id of each step's section. Names are the user's, and need not be fit for a URL."""
    return {name: f"step-{position}" for position, name in enumerate(provenance.steps, start=1)}


def step_graph(provenance: Provenance) -> Html:
    needs, links = needs_of(provenance), anchors(provenance)
    rows = [
        (
            element("a", name, href=f"#{links[name]}"),
            step.do,
            ", ".join(address.partition(".")[2] for address in step.needs),
            badge(step.status, TONES[step.status]),
            Numeral(f"{step.seconds:,.2f}"),
        )
        for name, step in provenance.steps.items()
    ]
    fits = 0 < len(needs) <= _MOST_BOXES
    return element(
        "section",
        element("h2", "Steps"),
        _diagram(provenance, needs) if fits else aside("The job is too large for a diagram."),
        table(("Step", "Does", "Needs", "Status", "Seconds"), rows, "provenance.json has them all."),
        id="steps",
    )


def _laid_out(needs: dict[str, tuple[str, ...]]) -> _Layout:
    """Columns by depth. An arrow that skips a column has a lane there, so that it crosses no box."""
    column: dict[str, int] = {}
    for address, needed in needs.items():
        column[address] = 1 + max((column[other] for other in needed), default=-1)
    reach = {a: max((column[b] - 1 for b in needs if a in needs[b]), default=column[a]) for a in needs}
    middle: dict[tuple[str, int], float] = {}
    for at in range(max(column.values()) + 1):
        wished = {}
        for address in (a for a in needs if column[a] <= at <= reach[a]):
            sources = needs[address] if column[address] == at else (address,)
            wished[address] = min((middle[s, at - 1] for s in sources), default=0), column[address] != at
        top = 1.0
        for address in sorted(wished, key=wished.__getitem__):
            height = _BOX_HEIGHT if column[address] == at else _LANE
            middle[address, at] = top + height / 2
            top += height + _GAP
    return _Layout(column, middle)


def _arrow(layout: _Layout, source: str, target: str) -> Html:
    start, end = layout.column[source], layout.column[target]
    y = layout.middle[source, start]
    path = f"M{start * _COLUMN + _BOX_WIDTH},{y:g}"
    for at in range(start + 1, end + 1):
        left, before, y = at * _COLUMN, y, layout.middle[target if at == end else source, at]
        bend = left - (_COLUMN - _BOX_WIDTH) / 2 - 3
        path += f"C{bend:g},{before:g} {bend:g},{y:g} {left - 6},{y:g}"
        path += f"h{_BOX_WIDTH + 6}" if at < end else "h5m-5,-3.5l5,3.5l-5,3.5"
    return element("path", d=path)


def _box(provenance: Provenance, layout: _Layout, address: str) -> Html:
    section, _, name = address.partition(".")
    step = provenance.steps[name] if section == "steps" else None
    x, y = layout.column[address] * _COLUMN, layout.middle[address, layout.column[address]]
    centre = x + _BOX_WIDTH / 2
    kind = section if step is None else step.do if step.status == "ran" else f"{step.do}, {step.status}"
    box = element(
        "g",
        element("title", name),
        element("rect", x=x, y=y - _BOX_HEIGHT / 2, width=_BOX_WIDTH, height=_BOX_HEIGHT, rx=6),
        element("text", printable(name, 13), x=centre, y=y - 2),
        element("text", kind, x=centre, y=y + 13, class_="kind"),
        class_=TONES[step.status] if step else "declared",
    )
    return element("a", box, href=f"#{anchors(provenance)[name]}") if step else box


def _diagram(provenance: Provenance, needs: dict[str, tuple[str, ...]]) -> Html:
    layout = _laid_out(needs)
    width = max(layout.column.values()) * _COLUMN + _BOX_WIDTH + 2
    height = max(layout.middle.values()) + _BOX_HEIGHT / 2 + 2
    drawing = element(
        "svg",
        *(_arrow(layout, source, target) for target in needs for source in needs[target]),
        *(_box(provenance, layout, address) for address in needs),
        viewBox=f"-1 0 {width} {height:g}",
        style=f"max-width:{width}px;min-width:{0.75 * width:.0f}px",
        role="img",
        aria_label="The job's inputs and steps, with an arrow to each from what it needs",
    )
    return element("div", drawing, class_="graph")
