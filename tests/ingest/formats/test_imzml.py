import gzip
import hashlib
import uuid

import numpy as np
import pytest

from benchmarks.samples import HEIGHTS, MZ, UUID, imzml, tarred, terms, zipped
from speclib import InputError, read
from speclib.ingest.files import source

PIXELS = [(MZ, HEIGHTS), (MZ[1:], 2 * HEIGHTS[1:]), (MZ[:2], HEIGHTS[:2])]


@pytest.fixture
def save(write):
    def save(files):
        return [write(content, f"image/{name}") for name, content in files.items()]

    return save


def points(spectra):
    return [(s.mz.tolist(), s.intensity.tolist()) for s in spectra]


def listed(pixels):
    return [(mz.tolist(), heights.tolist()) for mz, heights in pixels]


def changed(old, new):
    files = imzml(PIXELS)
    assert old.encode() in files["slide.imzML"]
    return files | {"slide.imzML": files["slide.imzML"].replace(old.encode(), new.encode(), 1)}


@pytest.mark.parametrize("continuous", [True, False])
def test_an_image_is_the_same_however_it_is_given(save, write, continuous):
    pixels = [(MZ, HEIGHTS), (MZ, HEIGHTS + 1)] if continuous else PIXELS
    files = imzml(pixels, continuous)
    xml, ibd = save(files)
    write(gzip.compress(files["slide.ibd"]), "packed/SLIDE.IBD.gz")
    packed = write(gzip.compress(files["slide.imzML"]), "packed/slide.imzml.gz")
    archives = write(zipped(files), "a.zip"), write(tarred(files), "a.tar")
    for given in (xml, xml.parent, [ibd, xml], packed, packed.parent, *archives):
        spectra = read(given)
        assert points(spectra) == listed(pixels)
        assert [s.name for s in spectra[:2]] == ["slide:x1_y1", "slide:x2_y1"]


@pytest.mark.parametrize(
    ("ibd", "cause", "kept"),
    [
        (None, "slide.ibd, which is missing", 0),
        (lambda own: bytes(16) + own[16:], "another image", 0),
        (lambda own: b"", "empty", 0),
        (lambda own: own[:60], "cut short", 1),
    ],
)
def test_a_bad_ibd_is_one_error(save, ibd, cause, kept):
    files = imzml(PIXELS)
    own = files.pop("slide.ibd")
    errors = []
    paths = save(files | ({"slide.ibd": ibd(own)} if ibd else {}))
    assert len(read(paths[0].parent, on_error=errors.append)) == kept
    assert [cause in error.cause for error in errors] == [True]


def test_an_ibd_alone_asks_for_its_imzml(save):
    with pytest.raises(InputError, match=r"give the \.imzML"):
        read(save(imzml(PIXELS))[1])


def test_an_identifier_may_be_in_the_byte_order_of_windows(save):
    assert len(read(save(changed(UUID.hex(), str(uuid.UUID(bytes_le=UUID)).upper())))) == 3


def test_a_wrong_checksum_gets_a_warning(save, caplog):
    right = hashlib.sha1(imzml(PIXELS)["slide.ibd"]).hexdigest().upper()
    for stated in (right, right[::-1]):
        read(
            save(changed("<fileContent>", "<fileContent>" + terms(values={"IMS:1000091": stated})))
        )
        assert ("checksum" in caplog.text) == (stated != right)


def test_a_bad_pixel_costs_only_itself(save):
    errors = []
    paths = save(changed('1000102" value="16"', '1000102" value="-16"'))
    assert points(read(paths, on_error=errors.append)) == listed(PIXELS[1:])
    assert "offset is '-16'" in errors[0].cause


def test_a_wrong_precision_is_not_read_as_other_numbers(save):
    with pytest.raises(InputError, match="holds 2 values, but should hold 4"):
        read(save(changed("MS:1000521", "MS:1000523")))


def test_pixels_that_share_their_bytes_count_against_the_limit(save, monkeypatch):
    monkeypatch.setattr(source, "UNPACK_ALLOWANCE", 0)
    monkeypatch.setattr(source, "MAX_UNPACK_RATIO", 1)
    head, pixel = imzml([(np.arange(1e4), np.ones(10_000))])["slide.imzML"].split(b"<spectrum ")
    xml = head + (b"<spectrum " + pixel.removesuffix(b"</mzML>")) * 20 + b"</mzML>"
    with pytest.raises(InputError, match="limit"):
        read(save({"slide.imzML": xml, "slide.ibd": UUID + bytes(80_000)}))
