"""Exact Smith-Waterman screening: on a server, or with `swsieve-native` in this process."""

from ._aligner import Aligner
from ._async_client import AsyncClient, AsyncHits
from ._client import Client, Hits
from ._errors import Error, ServerError, TransportError
from ._hit import Hit
from ._in_process import align, screen
from ._jobs import Job
from ._params import Params
from ._replies import Device, Info, SetInfo, Summary
from ._sequences import Sequences
from ._staging import SequenceSet

__all__ = [
    "Aligner",
    "AsyncClient",
    "AsyncHits",
    "Client",
    "Device",
    "Error",
    "Hit",
    "Hits",
    "Info",
    "Job",
    "Params",
    "SequenceSet",
    "Sequences",
    "ServerError",
    "SetInfo",
    "Summary",
    "TransportError",
    "align",
    "screen",
]
