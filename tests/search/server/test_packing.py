import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.search.server.packing import pack, unpack

peaks = st.lists(st.tuples(st.floats(50, 1e6), st.floats(1e-9, 1e15) | st.just(0.0)), max_size=99)


@given(peaks, st.booleans())
def test_peaks_come_back_to_a_quarter_of_a_ppm(listed, has_heights):
    mz, heights = np.array(sorted(listed)).reshape(-1, 2).T
    text, count = pack(mz, heights if has_heights else None, 1700)
    read_mz, read_heights = unpack(text)
    assert count == len(mz) and read_mz == pytest.approx(mz, rel=2.5e-7)
    if has_heights and count:
        assert read_heights == pytest.approx(heights, rel=0.0021)
    else:
        assert read_heights is None


def test_a_long_list_keeps_its_tallest_peaks():
    rng = np.random.default_rng(0)
    mz, heights = np.sort(rng.uniform(800, 4000, 5000)), rng.lognormal(5, 2, 5000)
    text, count = pack(mz, heights, 1700)
    assert len(text) <= 1700 and count > 300
    assert unpack(text)[0] == pytest.approx(np.sort(mz[np.argsort(-heights)[:count]]), rel=2.5e-7)


def test_an_address_that_was_shared_still_reads():
    mz, heights = unpack("eNpju6mhO5uXkSFFWVeHAQgAH3wCvg")
    assert mz == pytest.approx([842.51, 1045.564], abs=2e-4)
    assert heights == pytest.approx([650, 180], rel=0.002)


@given(st.text())
def test_any_text_is_read_or_refused(text):
    whole, _ = pack(np.array([842.51, 1045.56]), None, 99)
    for damaged in (text, whole[:-3]):
        with pytest.raises(ValueError):
            unpack(damaged)
