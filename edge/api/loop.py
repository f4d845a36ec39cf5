"""An event loop and its workers that show their thread's watch when they are at work."""

import asyncio
import selectors
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from edge.threads import WatchedThread

_WORKERS = 3
_Result = TypeVar("_Result")


def watched_loop(thread: WatchedThread) -> asyncio.AbstractEventLoop:
    loop = asyncio.SelectorEventLoop(_Selector(thread))
    loop.set_default_executor(_Workers(thread))
    return loop


class _Selector(selectors.DefaultSelector):
    def __init__(self, thread: WatchedThread) -> None:
        super().__init__()
        self._watched = thread

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self._watched.rest()
        try:
            return super().select(timeout)
        finally:
            self._watched.beat()


class _Workers(ThreadPoolExecutor):
    def __init__(self, thread: WatchedThread) -> None:
        super().__init__(_WORKERS, f"{thread.name} worker")
        self._watched = thread

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        def work() -> _Result:
            self._watched.beat()
            try:
                return fn(*args, **kwargs)
            finally:
                self._watched.rest()

        return super().submit(work)
