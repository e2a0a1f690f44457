"""The words after `hpc-sgs` on the command line. There are none if Python started the job."""

from contextvars import ContextVar

ARGUMENTS: ContextVar[tuple[str, ...]] = ContextVar("arguments", default=())
