"""The blocking client."""

import time
from collections.abc import Generator
from contextlib import closing
from typing import TYPE_CHECKING

import httpx
from typing_extensions import Self, Unpack

from . import _call, _run
from ._call import Call
from ._errors import TransportError
from ._hit import Hit
from ._jobs import Job, decode_job, decode_jobs, is_done, pauses
from ._params import Params
from ._replies import HitDecoder, Info, SetInfo, Summary, decode_info, decode_set, decode_sets
from ._sequences import Sequences
from ._table import Table

if TYPE_CHECKING:
    import pandas


class Hits:
    """A run's hits, decoded as they are asked for. They can be read once.

    Iteration raises if the run failed or the reply was cut: a loop that ends has seen every hit.
    To stop early, call `close()` or use `with`.
    """

    def __init__(self, response: httpx.Response, call: Call | None = None) -> None:
        call = call or Call("GET", response.url.path)
        self._response = response
        self._table = Table(call.columns, call.sides)
        self._decoder = HitDecoder(call.sent, call.sides)
        self._hits = _decode_hits(response, self._decoder)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Hit:
        hit = next(self._hits, None)
        if hit is None:
            self._decoder.finish()
            raise StopIteration
        return hit

    @property
    def summary(self) -> Summary:
        """What the run did. It is known once every hit has been read."""
        return self._decoder.summary

    def to_pandas(self) -> "pandas.DataFrame":
        """The hits not yet read, one a row, under the caller's labels. It may be called again."""
        self._fill_table()
        return self._table.frame(self.summary.hits)

    def _fill_table(self) -> None:
        for hit in self:
            self._table.add(hit)

    def close(self) -> None:
        """Drops the remaining hits, which stops the run."""
        self._hits.close()
        self._response.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _decode_hits(response: httpx.Response, decoder: HitDecoder) -> Generator[Hit, None, None]:
    with closing(response), _call.reading_reply():
        for chunk in response.iter_bytes():
            yield from decoder.feed(chunk)


class Client:
    """A connection to a swsieve server. Threads may share it.

    `api_key` defaults to the variable `SWSIEVE_API_KEY`. A request that finds the server busy is
    sent again up to `retries` times. `timeout` is the longest silence to bear, in seconds.
    """

    def __init__(
        self,
        url: str = _call.DEFAULT_URL,
        *,
        api_key: str | None = None,
        retries: int = _call.RETRIES,
        timeout: float | None = None,
    ) -> None:
        self._http = httpx.Client(**_call.connection_options(url, api_key, timeout))
        self._retries = retries

    def screen(
        self,
        queries: Sequences | None = None,
        targets: Sequences | None = None,
        *,
        query_set: str | None = None,
        target_set: str | None = None,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> Hits:
        """Aligns every query to every target, and gives the hits that `params` keep.

        `query_set` or `target_set` names a stored set in place of that side. `progress` shows a
        bar for the upload. It returns when the upload is done.
        """
        run = _run.screen(queries, targets, query_set, target_set, progress, params)
        return self._hits(self._counted(run))

    def align(
        self,
        queries: Sequences,
        targets: Sequences,
        *,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> Hits:
        """Aligns query i to target i, and gives one hit a pair, whatever its score."""
        return self._hits(_run.align(queries, targets, progress, params).call())

    def submit_screen(
        self,
        queries: Sequences | None = None,
        targets: Sequences | None = None,
        *,
        query_set: str | None = None,
        target_set: str | None = None,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> Job:
        """Uploads a `screen`, which the server then runs without this client."""
        run = _run.screen(queries, targets, query_set, target_set, progress, params, "refuse")
        return self._submit(self._counted(run))

    def submit_align(
        self,
        queries: Sequences,
        targets: Sequences,
        *,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> Job:
        """Uploads an `align`, which the server then runs without this client."""
        return self._submit(_run.align(queries, targets, progress, params, "refuse").call())

    def get_job(self, job: Job | str) -> Job:
        """A job as it is now, from an earlier description or its id."""
        return decode_job(self._fetch(Call("GET", _call.job_path(job))))

    def list_jobs(self) -> list[Job]:
        """The jobs of this client's key, the oldest first."""
        return decode_jobs(self._fetch(Call("GET", "/v1/jobs")))

    def wait_for_job(self, job: Job | str, *, timeout: float | None = None) -> Job:
        """Returns when a job is done. It raises the job's error, or `TimeoutError`."""
        waits = pauses(timeout)
        while not is_done(now := self.get_job(job)):
            time.sleep(next(waits))
        return now

    def job_hits(self, job: Job | str) -> Hits:
        """The hits of a job that is done. They can be fetched until it is deleted or expires."""
        return self._hits(Call("GET", f"{_call.job_path(job)}/result"))

    def delete_job(self, job: Job | str) -> None:
        """Cancels a job if it has not ended, and removes it."""
        self._fetch(Call("DELETE", _call.job_path(job)))

    def put_set(self, name: str, sequences: Sequences, *, progress: bool = False) -> SetInfo:
        """Stores sequences on the server, in place of any set of that name."""
        return decode_set(self._fetch(_call.put_set(name, sequences, progress)))

    def get_set(self, name: str) -> SetInfo:
        """Describes a stored set."""
        return decode_set(self._fetch(Call("GET", _call.set_path(name))))

    def delete_set(self, name: str) -> None:
        """Removes a stored set."""
        self._fetch(Call("DELETE", _call.set_path(name)))

    def list_sets(self) -> list[SetInfo]:
        """The stored sets, by name."""
        return decode_sets(self._fetch(Call("GET", "/v1/sets")))

    def info(self) -> Info:
        """The server's version, devices and limits."""
        return decode_info(self._fetch(Call("GET", "/v1/info")))

    def close(self) -> None:
        """Closes the connections, those of unread hits too."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _counted(self, run: _run.Run) -> Call:
        """The run's request, with `db_size` if its E-values need that."""
        try:
            if run.lacks_db_size():
                rehearsal = self._summary(run.rehearsal())
                run.set_db_size(self._summary(run.count(rehearsal)))
            return run.call()
        except BaseException:
            run.close()
            raise

    def _summary(self, call: Call) -> Summary:
        with self._hits(call) as hits:
            for _ in hits:
                pass
        return hits.summary

    def _hits(self, call: Call) -> Hits:
        response = self._send(call)
        try:
            call.check_receipt(response)
        except TransportError:
            response.close()
            raise
        return Hits(response, call)

    def _submit(self, call: Call) -> Job:
        with closing(self._send(_call.as_job(call))) as response:
            job = _call.accepted_job(response)
            try:
                call.check_receipt(response)
            except TransportError:
                self.delete_job(job)
                raise
            with _call.reading_reply():
                return decode_job(response.read())

    def _fetch(self, call: Call) -> bytes:
        with closing(self._send(call)) as response, _call.reading_reply():
            call.check_receipt(response)
            return response.read()

    def _send(self, call: Call) -> httpx.Response:
        with closing(call):
            while True:
                try:
                    response = self._attempt(call)
                except httpx.RequestError as error:
                    time.sleep(call.wait_or_raise(error, self._retries))
                    continue
                if response.is_success:
                    return response
                time.sleep(call.wait_or_raise(response, self._retries))

    def _attempt(self, call: Call) -> httpx.Response:
        with closing(call.body()) as body:
            request = self._http.build_request(
                call.method, call.path, headers=call.headers, content=body if call.pieces else None
            )
            response = self._http.send(request, stream=True)
        if not response.is_success:
            with closing(response):
                response.read()
        return response
