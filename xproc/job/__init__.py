"""The job file: its models, its quantities, and faults that point into the TOML."""
