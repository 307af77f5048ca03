"""What can go wrong between the client and the server."""


class Error(Exception):
    """The base of this package's errors."""


class ServerError(Error):
    """The server refused the request, or the run failed there. The engine in process raises it too.

    `message` is the server's own, and `code` its word for programs, such as `invalid_input`.
    `status` is the HTTP status, or None in process or if the reply had already begun.
    """

    # The defaults let pickle, which passes the message alone, carry it out of a Dask worker.
    def __init__(self, message: str, code: str = "", status: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.code = code
        self.status = status


class TransportError(Error):
    """The server could not be reached, or its reply was cut short or is not swsieve's."""
