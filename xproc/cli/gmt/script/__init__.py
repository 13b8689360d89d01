"""Importing a shell script of GMT commands as one job. Nothing in the script is run."""
