"""The files of GMT's x2sys modules."""
