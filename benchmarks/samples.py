"""A small valid input of every format that speclib reads, as the bytes of its files."""

import base64
import io
import json
import tarfile
import zipfile
import zlib

import numpy as np

Files = dict[str, bytes]  # by their paths

MZ = np.array([842.5, 1045.5, 1179.625, 2211.125])
HEIGHTS = np.array([650.0, 180.0, 77.0, 3543.0])
UUID = bytes(range(16))
_CONTENT_TYPES = b'<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>'


def zipped(files: Files, method: int = zipfile.ZIP_DEFLATED) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return content.getvalue()


def tarred(files: Files) -> bytes:
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return content.getvalue()


def terms(*accessions: str, values: dict[str, object] | None = None) -> str:
    given = dict.fromkeys(accessions, "") | (values or {})
    return "".join(f'<cvParam accession="{key}" value="{value}"/>' for key, value in given.items())


def imzml(pixels: list[tuple[np.ndarray, np.ndarray]], continuous: bool = False) -> Files:
    """Return an image of one row of pixels, each given as its masses and intensities."""
    ibd = UUID
    spectra = ""
    for x, pixel in enumerate(pixels, 1):
        arrays = ""
        for group, values in zip(("mz", "heights"), pixel, strict=True):
            content = values.astype("<f4").tobytes()
            is_shared = continuous and group == "mz" and x > 1
            place = {
                "IMS:1000102": len(UUID) if is_shared else len(ibd),
                "IMS:1000103": len(values),
                "IMS:1000104": len(content),
            }
            ibd += b"" if is_shared else content
            inside = f'<referenceableParamGroupRef ref="{group}"/>{terms(values=place)}<binary/>'
            arrays += f"<binaryDataArray>{inside}</binaryDataArray>\n"
        position = terms(values={"IMS:1000050": x, "IMS:1000051": 1})
        spectra += f'<spectrum defaultArrayLength="0"><scan>{position}</scan>{arrays}</spectrum>\n'
    groups = "".join(
        f'<referenceableParamGroup id="{name}">{terms(role, "MS:1000521")}'
        "</referenceableParamGroup>"
        for name, role in (("mz", "MS:1000514"), ("heights", "MS:1000515"))
    )
    identifier = terms(values={"IMS:1000080": f"{{{UUID.hex()}}}"})
    xml = f"<mzML><fileContent>{identifier}</fileContent>\n{groups}\n{spectra}</mzML>"
    return {"slide.imzML": xml.encode(), "slide.ibd": ibd}


def btmsp_parts(*names: str) -> Files:
    """Return what lies inside a Biotyper library with a main spectrum for each name."""
    peaks = _each('<peak mass="{}" relativeIntensity="{}"/>\n')
    parts = {
        f"part{number}": f'<mainSpectrumData><mainSpectrum name="{name}"><mainSpectrumPeaklist>'
        f"<peaks>\n{peaks}</peaks></mainSpectrumPeaklist></mainSpectrum></mainSpectrumData>".encode()
        for number, name in enumerate(names)
    }
    return parts | {"[Content_Types].xml": _CONTENT_TYPES}


def workbook_parts() -> Files:
    """Return what lies inside a workbook with one peak list."""
    import openpyxl

    book = openpyxl.Workbook()
    for row in [("m/z", "intensity"), *zip(MZ.tolist(), HEIGHTS.tolist(), strict=True)]:
        book.active.append(row)
    content = io.BytesIO()
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    del parts["docProps/core.xml"]  # it holds the time of day
    return parts


def plain_samples() -> dict[str, Files]:
    """Return the files of each format that is no archive."""
    lines = _each("{} {}\n")
    texts = {
        "list.txt": f"COM=Spot 1\nCHARGE=1+\n{lines}",
        "long.csv": "spectrum,mz,intensity\n" + _each("A1,{},{}\n") + _each("A2,{},{}\n"),
        "commas.csv": "Plate 1\nm/z;Intens.;SN\n" + _each("{};{};5\n").replace(".", ","),
        "matrix.csv": "mz,A1,A2,A3\n" + _each("{},{},5,7\n"),
        "a.mgf": f"BEGIN IONS\nTITLE=a\nPEPMASS=700.3\nCHARGE=2+\nSEQ=AMK\n{lines}END IONS\n" * 2,
        "a.msp": f"Name: AMK/2\nComment: Parent=700.3 Mods=1/1,M,Oxidation\nNum Peaks: 4\n{lines}",
        "uncounted.msp": f"NAME: a\nPRECURSORMZ: 700.3\nRT: 3 min\n{lines}\n" * 2,
        "a.pkl": f"700.3 5000 2\n{lines}\n" * 2,
        "a.dta": f"2400.6 2\n{lines}",
        "a.ms2": f"H\tExtractor\tx\nS\t1\t1\t700.3\nI\tRTime\t2\nZ\t2\t1399.6\n{lines}",
        "a.mzspeclib.txt": "<mzSpecLib>\n<Spectrum=1>\nMS:1003061|name=a\nMS:1000041|charge=2\n"
        f"<Analyte=1>\nMS:1003270|ion=AM[Oxidation]K/2\n<Peaks>\n{lines}",
        "a.mzspeclib.json": _mzspeclib_json(),
        "peaks.xml": "<pklist>" + _each("<pk><mass>{}</mass><absi>{}</absi></pk>") + "</pklist>",
    }
    samples = {name: {name: text.encode()} for name, text in (texts | _xml_texts()).items()}
    return samples | {
        "a.parquet": {"a.parquet": _parquet()},
        "imzML": imzml([(MZ, HEIGHTS)] * 2, continuous=True),
        "Bruker": _bruker(),
    }


def _each(line: str) -> str:
    return "".join(map(line.format, MZ, HEIGHTS))


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _mzspeclib_json() -> str:
    name = {"accession": "MS:1003061", "value": "a"}
    spectrum = {"attributes": [name], "mzs": MZ.tolist(), "intensities": HEIGHTS.tolist()}
    return json.dumps({"format_version": "1.0", "spectra": [spectrum]})


def _xml_texts() -> dict[str, str]:
    mz, heights = (_base64(values.tobytes()) for values in (MZ, HEIGHTS))
    pairs = _base64(zlib.compress(np.column_stack([MZ, HEIGHTS]).astype(">f4").tobytes()))
    arrays = (
        f"<binaryDataArray>{terms('MS:1000514', 'MS:1000523', 'MS:1000574')}"
        f"<binary>{_base64(zlib.compress(MZ.tobytes()))}</binary></binaryDataArray>"
        f"<binaryDataArray>{terms('MS:1000515', 'MS:1000523')}"
        f"<binary>{heights}</binary></binaryDataArray>"
    )
    said = terms("MS:1000127", values={"MS:1000511": 2, "MS:1000016": 5.5})
    ion = terms(values={"MS:1000744": 700.3, "MS:1000041": 2})
    scan = f'<spectrum id="a_x002f_1" defaultArrayLength="4">{said}<precursor>{ion}</precursor>'
    return {
        "a.mzML": "<mzML>" + f"{scan}{arrays}</spectrum>\n" * 2 + "</mzML>",
        "a.mzXML": '<mzXML><scan num="1" peaksCount="4" retentionTime="PT1M5S">'
        '<precursorMz precursorCharge="2">700.3</precursorMz>'
        f'<peaks precision="32" compressionType="zlib">{pairs}</peaks></scan></mzXML>',
        "a.mzData": '<mzData><spectrum id="1">'
        f'<mzArrayBinary><data precision="64" length="4">{mz}</data></mzArrayBinary>'
        f'<intenArrayBinary><data precision="64">{heights}</data></intenArrayBinary>'
        "</spectrum></mzData>",
        "a.msd": "<mSD><peaklist>" + _each('<peak mz="{}" intensity="{}"/>') + "</peaklist></mSD>",
    }


def _parquet() -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    content = io.BytesIO()
    pq.write_table(pa.table({"spectrum": ["A1"] * 4, "mz": MZ, "intensity": HEIGHTS}), content)
    return content.getvalue()


def _bruker() -> Files:
    fields = {"TD": 50, "DELAY": 40000, "DW": 20, "ML1": 4e5, "ML2": 250, "ML3": 0.01}
    hpc = {"HPClUse": "yes", "HPClOrd": 1, "HPClBLo": 600, "HPClBHi": 700}
    vector = {"HPCStr": "<VectorDouble 2 0.1 0.001 >"}
    acqu = "".join(f"##${key}= {value}\n" for key, value in (fields | hpc | vector).items())
    run = {"Analytes": [{"AnalyteUid": "u1", "AnalyteId": "strain 1"}]}
    return {
        "runInfo.json": json.dumps(run).encode(),
        "u1/0_A1/1/1SLin/acqu": acqu.encode(),
        "u1/0_A1/1/1SLin/fid": np.arange(50, dtype="<i4").tobytes(),
    }
