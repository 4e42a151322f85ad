import operator


class Error(Exception):
    """loadspec failed. The message is the one that the command prints."""


class UsageError(Error, ValueError):
    """An argument is wrong."""


class LoadspecWarning(UserWarning):
    """A warning of the command, or a log that failed while others were counted."""


def at_least_one(name: str, number: int) -> int:
    """`number`, if it is a whole one from 1."""
    if operator.index(number) < 1:
        raise UsageError(f"{name} is {number}, and must be at least 1")
    return operator.index(number)
