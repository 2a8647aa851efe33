"""Spectra for tests."""

import shutil
from pathlib import Path

import numpy as np

from speclib import Spectrum
from speclib.ingest.export import text
from speclib.schema import migrations, store
from speclib.simulation.proteome import random_peptide_masses
from speclib.spectra.peaklists import PeakLists

HOSTILE = "<img src=x onerror=alert(1)></script>"
LINEAR_MZ = np.linspace(2000**0.5, 20_000**0.5, 21_000) ** 2


def lists(*spectra):
    """Peak lists from lists of masses, or from dicts of mass and intensity."""
    return PeakLists.of(
        [Spectrum(list(s), list(s.values()) if isinstance(s, dict) else None) for s in spectra]
    )


def fingerprint(seed, peaks=25, name="spectrum"):
    rng = np.random.default_rng(seed)
    return Spectrum(random_peptide_masses(peaks, rng), rng.lognormal(4, 1, peaks), name)


def cell_profile(seed):
    """A linear-mode profile with 40 peaks from m/z 3000 to 12,000."""
    rng = np.random.default_rng(seed)
    mz = rng.uniform(3000, 12_000, 40)
    shapes = np.exp(-0.5 * ((LINEAR_MZ[:, None] - mz) / (0.001 * mz)) ** 2)
    return Spectrum(LINEAR_MZ, rng.poisson(50 + shapes @ rng.lognormal(6.5, 0.8, 40)))


def replicate(spectrum, seed, name="replicate", ppm=0.0):
    """The same peaks, measured again."""
    rng = np.random.default_rng(seed)
    mz = spectrum.mz * (1 + 1e-6 * rng.normal(ppm, 6, len(spectrum)))
    return Spectrum(mz, spectrum.intensity * rng.lognormal(0, 0.3, len(mz)), name)


def mixed(*spectra, name="mixture"):
    mz, intensity = zip(*((s.mz, s.intensity) for s in spectra), strict=True)
    return Spectrum(np.concatenate(mz), np.concatenate(intensity), name)


def write_mgf(path, spectra):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(text.mgf(spectra)), encoding="utf-8")
    return path


def write_plate(folder, seeds, layout="files"):
    """A fingerprint for each well and seed: as a file each, as one MGF, or as Bruker's folders."""
    folder = Path(folder)
    spectra = [fingerprint(seed, name=well) for well, seed in seeds.items()]
    if layout == "mgf":
        return write_mgf(folder.with_suffix(".mgf"), spectra)
    for spectrum in spectra:
        peaks = zip(spectrum.mz, spectrum.intensity, strict=True)
        if layout == "bruker":
            file = folder / spectrum.name / "1/1SRef/pdata/1/peaklist.xml"
            rows = "".join(f"<pk><absi>{y}</absi><mass>{x}</mass></pk>" for x, y in peaks)
            content = f"<pklist>{rows}</pklist>"
        else:
            file = folder / f"{spectrum.name}.csv"
            content = "".join(f"{x},{y}\n" for x, y in peaks)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(content)
    return folder


def every_command(command, name="speclib"):
    yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from every_command(child, f"{name} {word}")


MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "speclib_{new}", "speclib_{old}"

def upgrade():
    op.add_column("stored_spectra", sa.Column("note", sa.String))
    {then}
"""


def add_migration(monkeypatch, folder, then=""):
    shutil.copytree(migrations.SCRIPTS, folder)
    script = MIGRATION.format(new=store.FORMAT + 1, old=store.FORMAT, then=then)
    (folder / "versions/next.py").write_text(script)
    monkeypatch.setattr(migrations, "SCRIPTS", folder)
    monkeypatch.setattr(store, "FORMAT", store.FORMAT + 1)


def as_json(spectrum, **more):
    """Return a spectrum as the body of a request to the server."""
    return {
        "mz": spectrum.mz.tolist(),
        "intensity": spectrum.intensity.tolist(),
        "name": spectrum.name,
    } | more
