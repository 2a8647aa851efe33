import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import speclib
from benchmarks import msms
from speclib import Spectrum
from speclib.errors import InputError
from speclib.search.latest import Latest
from speclib.search.server import batches
from speclib.search.server.batches import Batches, Search
from speclib.simulation.organisms import simulate_collection


class Doubler:
    """Stands in for a searcher. Its first search lasts until `go` is set."""

    def __init__(self):
        self.calls, self.started, self.go = [], threading.Event(), threading.Event()

    def hits(self, queries, top, settings):
        self.calls.append(sorted(queries))
        self.started.set()
        assert self.go.wait(30)
        if min(queries) < 0:
            raise InputError("query", "it is negative")
        return [[2 * query] * top for query in queries]


def ask_while_busy(queue, searcher, requests):
    """Return the futures of requests, each a query and its `top`, that arrive during a search."""
    with ThreadPoolExecutor(len(requests) + 1) as pool:
        pool.submit(queue.hits, Search(searcher, 1, None), 0)
        assert searcher.started.wait(30)
        asked = [pool.submit(queue.hits, Search(searcher, top, None), x) for x, top in requests]
        end = time.monotonic() + 30
        while queue._queued() < len(requests) and time.monotonic() < end:
            time.sleep(0.001)
        searcher.go.set()
    return asked


def test_queries_that_wait_for_the_same_search_are_one_batch():
    searcher = Doubler()
    asked = ask_while_busy(Batches(), searcher, [(1, 1), (2, 2), (3, 1), (4, 2)])
    assert [answer.result() for answer in asked] == [[2], [4, 4], [6], [8, 8]]
    assert sorted(searcher.calls) == [[0], [1, 3], [2, 4]]


def test_a_query_that_fails_harms_no_other_of_its_batch():
    searcher = Doubler()
    first, bad, last = ask_while_busy(Batches(), searcher, [(1, 1), (-1, 1), (3, 1)])
    assert [-1, 1, 3] in searcher.calls
    assert (first.result(), last.result()) == ([2], [6])
    with pytest.raises(InputError, match="negative"):
        bad.result()


def test_a_lone_client_never_waits_and_a_crowd_that_left_is_awaited_once(monkeypatch):
    queue, searcher, waits = Batches(), Doubler(), []
    ask_while_busy(queue, searcher, [(1, 1), (2, 1)])
    wait = queue._arrival.wait
    monkeypatch.setattr(queue._arrival, "wait", lambda span: waits.append(span) or wait(span))
    queue._patience = batches._LONGEST_WAIT
    assert queue.hits(Search(searcher, 1, None), 5) == [10] and waits
    waits.clear()
    assert [queue.hits(Search(searcher, 1, None), x) for x in (6, 7)] == [[12], [14]]
    assert not waits


def assert_same_in_a_batch(library, queries, against="consensus", **changes):
    searcher = Latest(library.path).searcher(against)
    settings = replace(searcher.settings, **changes)
    alone = [searcher.hits([query], 5, settings)[0] for query in queries]
    assert any(alone) and searcher.hits(queries, 5, settings) == alone


@pytest.mark.parametrize("against", ["consensus", "spectra"])
def test_a_batch_changes_no_digit_of_an_organisms_hits(organisms, against):
    strains = simulate_collection(organisms.known | organisms.sisters, 1, 1, seed=7, prefix="Q")
    pure = [spectrum for _, spectrum in strains]
    mixed = [
        Spectrum(np.append(a.mz, b.mz), np.append(a.intensity, b.intensity))
        for a, b in zip(pure[:3], pure[3:6], strict=True)
    ]
    assert_same_in_a_batch(organisms.library, [*pure, Spectrum([3000.0]), *mixed], against)


@pytest.mark.parametrize("shift", [0, 100])
def test_a_batch_changes_no_digit_of_tandem_hits(nist, data, shift):
    queries = list(islice(speclib.read(data / msms.NIST), 12))
    assert_same_in_a_batch(nist, queries, max_shift=shift)
