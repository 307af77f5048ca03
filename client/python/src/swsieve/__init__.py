"""Client for swsieve, the exact Smith-Waterman screening service."""

from ._async_client import AsyncClient, AsyncHits
from ._client import Client, Hits
from ._errors import Error, ServerError, TransportError
from ._hit import Hit
from ._jobs import Job
from ._params import Params
from ._replies import Device, Info, SetInfo, Summary
from ._sequences import Sequences

__all__ = [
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
    "Sequences",
    "ServerError",
    "SetInfo",
    "Summary",
    "TransportError",
]
