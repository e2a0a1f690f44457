"""Failures that a user can act on. The command line prints them without a traceback."""


class SgsError(Exception):
    """The base of every error that this package raises on purpose."""

    exit_code = 1


class InputError(SgsError, ValueError):
    """A setting, an argument or a file is wrong."""

    exit_code = 2


class BlowUpError(SgsError):
    """A simulation left the range of finite numbers."""


class Stopped(SgsError):
    """The job ended early at a checkpoint; the same command resumes it."""

    exit_code = 75
