"""The top of the page: whether the run can be trusted, in plain words."""

from __future__ import annotations

import re

from xproc.errors import some_of
from xproc.records.provenance import CheckRecord, Provenance, WarningRecord
from xproc.report.markup import Html, aside, badge, counted, element, joined, table


def verdict(provenance: Provenance) -> Html:
    """The outcome, then the checks and the warnings."""
    tone, headline, explanation = _outcome(provenance)
    error = element("pre", provenance.error) if provenance.status == "failed" and provenance.error else ""
    banner = element(
        "section", element("h2", headline), error, element("p", explanation), id="verdict", class_=tone
    )
    return joined([banner, _checks(provenance), _warnings(provenance)])


def _outcome(provenance: Provenance) -> tuple[str, str, str]:
    steps, checks = provenance.steps, provenance.checks
    done = sum(step.has_result for step in steps.values())
    if provenance.status in ("failed", "running"):
        failed = [f"“{name}”" for name, step in steps.items() if step.status == "failed"]
        headline = f"The run failed at step {some_of(failed)}" if failed else "The run did not finish"
        return "bad", headline, f"{done:,} of {counted(len(steps), 'step')} finished."
    cached = sum(step.status == "cached" for step in steps.values())
    finished = f"{counted(done, 'step')} finished{f' ({cached:,} from the cache)' if cached else ''}."
    missed = [check for check in checks.values() if not check.passed]
    if provenance.status == "checks-failed":
        errors = sum(check.level == "error" for check in missed)
        advice = "The outputs were written, but do not meet the job's own standard."
        return "bad", f"{errors:,} of {counted(len(checks), 'check')} failed", f"{finished} {advice}"
    passed = f"{len(checks) - len(missed):,} of {counted(len(checks), 'check')} passed."
    explanation = f"{finished} {passed if checks else 'The job has no checks.'}"
    if warnings := len(missed) + len(_distinct_warnings(provenance)):
        return "warn", f"The run succeeded, with {counted(warnings, 'warning')}", explanation
    return "good", "The run succeeded", f"{explanation} There are no warnings."


def _checks(provenance: Provenance) -> Html:
    if not provenance.checks:
        return Html()
    ordered = sorted(provenance.checks.items(), key=lambda item: (item[1].passed, item[1].level))
    rows = [(_mark(check), name, check.message) for name, check in ordered]
    listing = table(("Result", "Check", "Finding"), rows, "provenance.json has them all.")
    return element("section", element("h2", "Checks"), listing, id="checks")


def _mark(check: CheckRecord) -> Html:
    if check.passed:
        return badge("passed", "good")
    return badge("failed", "bad") if check.level == "error" else badge("warning", "warn")


def _distinct_warnings(provenance: Provenance) -> dict[WarningRecord, list[str]]:
    """Each warning once, with its steps: all that read the same tracks repeat what the reader found."""
    found: dict[WarningRecord, list[str]] = {}
    for name, step in provenance.steps.items():
        for warning in step.warnings:
            found.setdefault(warning, []).append(name)
    return found


def _with_keys(message: str) -> Html:
    """Messages put job keys between backticks."""
    parts = re.split(r"`([\w.]+)`", message)
    return joined(element("code", part) if place % 2 else part for place, part in enumerate(parts))


def _warnings(provenance: Provenance) -> Html:
    rows = [
        (
            _with_keys(warning.message),
            warning.count or None,
            some_of(warning.sources),
            some_of(by),
        )
        for warning, by in _distinct_warnings(provenance).items()
    ]
    if not rows:
        return Html()
    return element(
        "section",
        element("h2", "Warnings"),
        aside("What was dropped, filled or guessed."),
        table(("What", "Count", "Where", "Step"), rows, "provenance.json has them all."),
        id="warnings",
    )
