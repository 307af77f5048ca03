"""The async client."""

from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing, closing
from typing import TYPE_CHECKING

import anyio
import anyio.to_thread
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


class AsyncHits:
    """`Hits` for `async for`. To stop early, call `aclose()` or use `async with`."""

    def __init__(self, response: httpx.Response, call: Call | None = None) -> None:
        call = call or Call("GET", response.url.path)
        self._response = response
        self._table = Table(call.columns, call.sides)
        self._decoder = HitDecoder(call.sent, call.sides)
        self._chunks = response.aiter_bytes()
        self._ready: Iterator[Hit] = iter(())

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Hit:
        try:
            while (hit := next(self._ready, None)) is None:
                with _call.reading_reply():
                    chunk = None if self._response.is_closed else await anext(self._chunks, None)
                if chunk is None:
                    self._decoder.finish()
                    raise StopAsyncIteration
                self._ready = self._decoder.feed(chunk)
        except Exception:
            await self.aclose()
            raise
        return hit

    @property
    def summary(self) -> Summary:
        """What the run did. It is known once every hit has been read."""
        return self._decoder.summary

    async def to_pandas(self) -> "pandas.DataFrame":
        """The hits not yet read, one a row, under the caller's labels. It may be called again."""
        async for hit in self:
            self._table.add(hit)
        return self._table.frame(self.summary.hits)

    async def aclose(self) -> None:
        """Drops the remaining hits, which stops the run."""
        self._ready = iter(())
        await self._response.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


class AsyncClient:
    """`Client` with each method a coroutine. Inputs are read on a worker thread."""

    def __init__(
        self,
        url: str = _call.DEFAULT_URL,
        *,
        api_key: str | None = None,
        retries: int = _call.RETRIES,
        timeout: float | None = None,
    ) -> None:
        self._http = httpx.AsyncClient(**_call.connection_options(url, api_key, timeout))
        self._retries = retries

    async def screen(
        self,
        queries: Sequences | None = None,
        targets: Sequences | None = None,
        *,
        query_set: str | None = None,
        target_set: str | None = None,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> AsyncHits:
        """Aligns every query to every target, as `Client.screen` does."""
        run = _run.screen(queries, targets, query_set, target_set, progress, params)
        return await self._hits(await self._counted(run))

    async def align(
        self,
        queries: Sequences,
        targets: Sequences,
        *,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> AsyncHits:
        """Aligns query i to target i, and gives one hit a pair, whatever its score."""
        return await self._hits(_run.align(queries, targets, progress, params).call())

    async def submit_screen(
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
        return await self._submit(await self._counted(run))

    async def submit_align(
        self,
        queries: Sequences,
        targets: Sequences,
        *,
        progress: bool = False,
        **params: Unpack[Params],
    ) -> Job:
        """Uploads an `align`, which the server then runs without this client."""
        return await self._submit(_run.align(queries, targets, progress, params, "refuse").call())

    async def get_job(self, job: Job | str) -> Job:
        """A job as it is now, from an earlier description or its id."""
        return decode_job(await self._fetch(Call("GET", _call.job_path(job))))

    async def list_jobs(self) -> list[Job]:
        """The jobs of this client's key, the oldest first."""
        return decode_jobs(await self._fetch(Call("GET", "/v1/jobs")))

    async def wait_for_job(self, job: Job | str, *, timeout: float | None = None) -> Job:
        """Returns when a job is done. It raises the job's error, or `TimeoutError`."""
        waits = pauses(timeout)
        while not is_done(now := await self.get_job(job)):
            await anyio.sleep(next(waits))
        return now

    async def job_hits(self, job: Job | str) -> AsyncHits:
        """The hits of a job that is done. They can be fetched until it is deleted or expires."""
        return await self._hits(Call("GET", f"{_call.job_path(job)}/result"))

    async def delete_job(self, job: Job | str) -> None:
        """Cancels a job if it has not ended, and removes it."""
        await self._fetch(Call("DELETE", _call.job_path(job)))

    async def put_set(self, name: str, sequences: Sequences, *, progress: bool = False) -> SetInfo:
        """Stores sequences on the server, in place of any set of that name."""
        return decode_set(await self._fetch(_call.put_set(name, sequences, progress)))

    async def get_set(self, name: str) -> SetInfo:
        """Describes a stored set."""
        return decode_set(await self._fetch(Call("GET", _call.set_path(name))))

    async def delete_set(self, name: str) -> None:
        """Removes a stored set."""
        await self._fetch(Call("DELETE", _call.set_path(name)))

    async def list_sets(self) -> list[SetInfo]:
        """The stored sets, by name."""
        return decode_sets(await self._fetch(Call("GET", "/v1/sets")))

    async def info(self) -> Info:
        """The server's version, devices and limits."""
        return decode_info(await self._fetch(Call("GET", "/v1/info")))

    async def aclose(self) -> None:
        """Closes the connections, those of unread hits too."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _counted(self, run: _run.Run) -> Call:
        """The run's request, with `db_size` if its E-values need that."""
        try:
            if run.lacks_db_size():
                rehearsal = await self._summary(run.rehearsal())
                run.set_db_size(await self._summary(run.count(rehearsal)))
            return run.call()
        except BaseException:
            run.close()
            raise

    async def _summary(self, call: Call) -> Summary:
        async with await self._hits(call) as hits:
            async for _ in hits:
                pass
        return hits.summary

    async def _hits(self, call: Call) -> AsyncHits:
        response = await self._send(call)
        try:
            call.check_receipt(response)
        except TransportError:
            await response.aclose()
            raise
        return AsyncHits(response, call)

    async def _submit(self, call: Call) -> Job:
        async with aclosing(await self._send(_call.as_job(call))) as response:
            job = _call.accepted_job(response)
            try:
                call.check_receipt(response)
            except TransportError:
                await self.delete_job(job)
                raise
            with _call.reading_reply():
                return decode_job(await response.aread())

    async def _fetch(self, call: Call) -> bytes:
        async with aclosing(await self._send(call)) as response:
            call.check_receipt(response)
            with _call.reading_reply():
                return await response.aread()

    async def _send(self, call: Call) -> httpx.Response:
        with closing(call):
            while True:
                try:
                    response = await self._attempt(call)
                except httpx.RequestError as error:
                    await anyio.sleep(call.wait_or_raise(error, self._retries))
                    continue
                if response.is_success:
                    return response
                await anyio.sleep(call.wait_or_raise(response, self._retries))

    async def _attempt(self, call: Call) -> httpx.Response:
        content = _OnThread(call.body()) if call.pieces else None
        request = self._http.build_request(
            call.method, call.path, headers=call.headers, content=content
        )
        response = await self._http.send(request, stream=True)
        if not response.is_success:
            async with aclosing(response):
                await response.aread()
        return response


class _OnThread(AsyncIterator[bytes]):
    """Keeps the reading of files and generators off the event loop."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks

    async def __anext__(self) -> bytes:
        chunk = await anyio.to_thread.run_sync(lambda: next(self._chunks, None))
        if chunk is None:
            raise StopAsyncIteration
        return chunk
