class Error(Exception):
    """loadspec failed. The message is the one that the command prints."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class LoadspecWarning(UserWarning):
    """A warning of the command, or a log that failed while others were counted."""
