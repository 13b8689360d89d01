"""What a run records about itself."""

PROVENANCE = "provenance.json"
LOCK = "xproc.lock"
REPORT = "report.html"
SUMMARY = "summary.md"
CRATE = "ro-crate-metadata.json"
RECORDS = (PROVENANCE, LOCK, REPORT, SUMMARY, CRATE)
"""The files in which a run is recorded."""
