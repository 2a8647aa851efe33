import base64
import struct

import pytest

from speclib import read

MZ = base64.b64encode(struct.pack("<f", 500)).decode()
POINT = base64.b64encode(struct.pack(">2f", 500, 1)).decode()
MZML = f"""<mzML><spectrum id="1" defaultArrayLength="1">{{}}<binaryDataArray>
<cvParam accession="MS:1000514"/><cvParam accession="MS:1000521"/><binary>{MZ}</binary>
</binaryDataArray></spectrum></mzML>"""
MZXML = f'<mzXML><scan num="1" peaksCount="1" {{}}><peaks>{POINT}</peaks></scan></mzXML>'
MZDATA = f"""<mzData><spectrum id="1"><spectrumInstrument>{{}}</spectrumInstrument>
<mzArrayBinary><data>{MZ}</data></mzArrayBinary>
<intenArrayBinary><data>{MZ}</data></intenArrayBinary></spectrum></mzData>"""
MSD = '<mSD><spectrum {}/><peaklist><peak mz="500"/></peaklist></mSD>'


@pytest.mark.parametrize(
    ("text", "mark", "positive", "negative"),
    [
        (MZML, '<cvParam accession="MS:{}"/>', "1000130", "1000129"),
        (MZXML, 'polarity="{}"', "+", "-"),
        (MZDATA, '<cvParam name="Polarity" value="{}"/>', "Positive", "Negative"),
        (MSD, 'polarity="{}"', "1", "-1"),
        ("BEGIN IONS\n{}500 1\nEND IONS\n", "IONMODE={}\n", "Positive", "NEGATIVE"),
        ("{}BEGIN IONS\n500 1\nEND IONS\n", "ionmode={}\n", "pos", "neg"),
        ("Name: a\n{}Num Peaks: 1\n500 1\n", "Ion_mode: {}\n", "P", "N"),
    ],
    ids=["mzML", "mzXML", "mzData", "mSD", "MGF", "MGF header", "MSP"],
)
def test_polarity_is_read(tmp_path, text, mark, positive, negative):
    marks = {"positive": mark.format(positive), "negative": mark.format(negative), None: ""}
    for expected, written in marks.items():
        (tmp_path / "file").write_text(text.format(written))
        (spectrum,) = read(tmp_path / "file")
        assert (spectrum.polarity, spectrum.mz.tolist()) == (expected, [500])
        assert not spectrum.parameters
