"""The ten x2sys modules, and what they share: TAGs, track names and each other's files."""
