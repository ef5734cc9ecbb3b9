"""Weft's failures as exceptions. Each has the message that the command would print."""


class Error(Exception):
    """Any failure that Weft reports."""


class UsageError(Error, ValueError):
    """A bad argument, option or input file."""


class ModelError(Error, RuntimeError):
    """The model failed while it ran."""


class OutOfMemory(Error, MemoryError):
    """Memory ran out, or went over `memory_limit`."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class ModelWarning(UserWarning):
    """A warning about a model's text, or from its run."""


def error_for(status: int, message: str) -> Error:
    """The exception for a negative weft_status."""
    return {-1: UsageError, -2: ModelError, -3: OutOfMemory, -4: FileError}.get(status, Error)(message)
