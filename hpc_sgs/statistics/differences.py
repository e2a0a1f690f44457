"""Moved to `hpc_sgs.data.tracks.differences`."""

from hpc_sgs.data.tracks.differences import Stretches

__all__ = ["Stretches"]
