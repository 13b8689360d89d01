"""`report.html`: one offline page that shows how a run went and what it made."""
