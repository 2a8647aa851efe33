import pytest

import speclib
from speclib import Library, SpeclibError
from speclib.ingest.digests import FastaProteins
from speclib.ingest.export import text
from speclib.proteins.organisms import organism_of
from speclib.proteins.protein import Protein
from speclib.search.server.app import create_app
from speclib.settings import Settings

TAXA = """Taxon Id\tScientific name\tCommon name\tParent
7711\tChordata\t\t
40674\tMammalia\tmammals\t7711
8782\tAves\tbirds\t7711
50557\tInsecta\t\t
9903\tBos\t\t40674
9913\tBos taurus\tcattle\t9903
9606\tHomo sapiens\t\t40674
9940\tOvis aries\t\t40674
9031\tGallus gallus\t\t8782
"""
HEADERS = [
    "sp|COW|FAS_BOVIN 3-oxoacyl-[acyl-carrier protein] synthase OS=Bos taurus OX=9913 GN=F",
    "UniRef90_MAN Albumin n=3 Tax=Homo sapiens TaxID=9606 RepID=ALBU_HUMAN",
    r"SHEEP \PName=Albumin \NcbiTaxId=9940 \TaxName=An old name \Length=11",
    "YAK enoyl reductase [NADH] [Bos mutus]",
    "HEN albumin [Gallus gallus]",
    "YETI albumin [Yetius nivalis]",
    "NONE enoyl reductase [acyl-carrier protein]",
]
MAMMALS = {"COW", "UniRef90_MAN", "SHEEP", "YAK"}


@pytest.mark.parametrize(
    ("description", "organism"),
    [
        (
            "A_ECOLI x [Cu-Zn] OS=E. coli (strain K12) OX=83333 GN=a",
            "83333|E. coli (strain K12)|ECOLI",
        ),
        ("x n=2 Tax=Homo sapiens TaxID=9606 RepID=A_HUMAN", "9606|Homo sapiens|HUMAN"),
        (r"\ID=A_BOVIN \TaxName=Bos taurus \NcbiTaxId=9913", "9913|Bos taurus|BOVIN"),
        ("3-oxoacyl-[acyl-carrier-protein] synthase [Bos taurus]", "Bos taurus"),
        ("[Pyruvate dehydrogenase (acetyl-transferring)] kinase [Ovis aries]", "Ovis aries"),
        ("x [[Clostridium] scindens]", "[Clostridium] scindens"),
        ("x [Bos taurus]\x01XP_2.1 x [Bos indicus]", "Bos taurus|Bos indicus"),
        ("x [organism=Bos taurus] [gene=ALB]", "Bos taurus"),
        ("x [Bos taurus] partial", "Bos taurus"),
        ("x [synthetic construct]", "synthetic construct"),
        ("collagen [herring]", "herring"),
        ("reductase [acyl-carrier protein]", ""),
        ("Superoxide dismutase [Cu-Zn]", ""),
        ("Alcohol dehydrogenase [NADP(+)]", ""),
        ("GMP synthase [glutamine-hydrolyzing]", ""),
    ],
)
def test_the_organism_of_a_header(description, organism):
    assert "|".join(organism_of(Protein("NP_12345", description, "K"))) == organism


@pytest.fixture
def taxa(tmp_path):
    (tmp_path / "taxa.tsv").write_text(TAXA)
    return tmp_path / "taxa.tsv"


@pytest.fixture
def chosen(tmp_path):
    fasta = tmp_path / "a.fasta"
    fasta.write_text("".join(f">{header}\nMKWVTFISLLK\n" for header in HEADERS))

    def accessions(taxonomy, lineages=None):
        search = FastaProteins([fasta], lineages).search(Settings.of(taxonomy=taxonomy))
        return {protein.accession for protein in search.proteins}

    return accessions


@pytest.mark.parametrize("taxon", ["Mammalia", "MAMMALIA", "40674", 40674, "mammals"])
def test_a_higher_taxon_has_its_species_and_the_unplaced_are_counted(chosen, taxa, taxon, caplog):
    assert chosen(taxon, taxa) == MAMMALS
    assert "2 of 7 proteins could not be placed" in caplog.text


def test_names_in_headers_need_no_lineages(chosen, taxa, caplog):
    assert chosen("homo_sapiens, 9940") == {"UniRef90_MAN", "SHEEP"}
    assert "1 of 7 proteins name no organism" in caplog.text
    assert chosen("aves, yetius", taxa) == {"HEN", "YETI"}


@pytest.mark.parametrize(
    ("taxon", "has_lineages", "message"),
    [
        ("Mammalia", False, "--lineages"),
        ("Bos tarus", False, "Did you mean 'Bos taurus'"),
        ("H. sapiens", False, "Did you mean 'Homo sapiens'"),
        ("acyl-carrier protein", False, "no FASTA header names"),
        ("Mamalia", True, "Did you mean 'Mammalia'"),
        ("Mamalia", True, "it is not in the taxonomy"),
        ("12345", True, r"it is not in the taxonomy\. (?!.*--lineages)"),
        ("50557", True, "known to belong to Insecta"),
    ],
)
def test_an_unknown_taxon(chosen, taxa, taxon, has_lineages, message):
    with pytest.raises(SpeclibError, match=message):
        chosen(taxon, taxa if has_lineages else None)


GUESTS = [
    "Human immunodeficiency virus type 1 OX=11676",
    "Human louse",
    "human gut metagenome",
    "Bos taurus papillomavirus 1 OX=10559",
    "Bos taurus Papillomavirus",
    "Bos taurus rumen endosymbiont",
    "Rattus norvegicus polyomavirus 1",
    "Escherichia phage T4",
    "Escherichia coli bacteriophage lambda",
    "Wolbachia endosymbiont of Bos taurus",
]
HOSTS = ["Homo sapiens OX=9606", "Bos taurus", "Bos taurus (breed Angus) OX=99999999"]
OTHERS = ["Rattus norvegicus", "Escherichia coli (strain K12) OX=83333", "Escherichia coli O157:H7"]


def organisms_chosen(folder, organisms, taxonomy, lineages=None):
    entries = (f">P{i} OS={name}\nMKWVTFISLLK\n" for i, name in enumerate(organisms))
    (folder / "b.fasta").write_text("".join(entries))
    search = FastaProteins([folder / "b.fasta"], lineages).search(Settings.of(taxonomy=taxonomy))
    return {protein.description.removeprefix("OS=") for protein in search.proteins}


@pytest.mark.parametrize(
    ("taxon", "expected"),
    [
        ("Bos taurus", HOSTS[1:]),
        ("Rattus", OTHERS[:1]),
        ("Escherichia", OTHERS[1:]),
        ("Escherichia coli", OTHERS[1:]),
        ("Wolbachia", GUESTS[-1:]),
        ("Human immunodeficiency virus", GUESTS[:1]),
    ],
)
def test_a_guest_is_not_its_host(tmp_path, taxon, expected):
    assert organisms_chosen(tmp_path, GUESTS + HOSTS + OTHERS, taxon) == set(expected)


def test_a_first_word_is_no_common_name(tmp_path, taxa):
    with pytest.raises(SpeclibError, match="no FASTA header names"):
        organisms_chosen(tmp_path, GUESTS, "human")
    with pytest.raises(SpeclibError, match="known to belong to Aves"):
        organisms_chosen(tmp_path, ["Birds nest fungus"], "Aves", taxa)


@pytest.mark.parametrize("taxon", ["Bos taurus", "Bos", "Mammalia"])
def test_a_number_outranks_a_name(tmp_path, taxa, taxon):
    organisms = ["Bos taurus OX=9031", "Gallus gallus OX=9913"]
    assert organisms_chosen(tmp_path, organisms, taxon, taxa) == {organisms[1]}


@pytest.mark.parametrize("taxon", ["Mammalia", "40674", "mammals", "Theria"])
def test_pampas_taxonomy_has_the_mammals_and_none_of_their_guests(tmp_path, data, taxon):
    pampa = data / "zooms/markers/taxonomy_mammals.tsv.gz"
    assert organisms_chosen(tmp_path, GUESTS + HOSTS + OTHERS, taxon, pampa) == {*HOSTS, OTHERS[0]}


def test_a_root_without_a_name_is_found_by_its_number(tmp_path):
    (tmp_path / "t.tsv").write_text("Taxon Id\tScientific name\tParent\n9913\tBos taurus\t9903\n")
    assert organisms_chosen(tmp_path, HOSTS, "9903", tmp_path / "t.tsv") == set(HOSTS[1:])


def test_pampas_taxonomy_finds_the_bovids_among_real_collagens(data):
    folder = data / "zooms/markers"
    files = [folder / "collagens.fasta.gz"], folder / "taxonomy_mammals.tsv.gz"
    search = FastaProteins(*files).search(Settings.of(taxonomy="bovidae"))
    genera = {organism_of(protein)[1].split()[0] for protein in search.proteins}
    assert {"Bos", "Ovis", "Capra"} <= genera and not {"Cervus", "Sus", "Homo"} & genera


def test_a_library_remembers_the_lineages_of_its_proteins(archive, taxa, tmp_path, caplog):
    species = ["Bos taurus", "Gallus gallus"]
    proteins = [
        protein._replace(description=f"OS={species[number % 2]}")
        for number, protein in enumerate(archive.lab.proteins)
    ]
    fasta = tmp_path / "a.fasta"
    fasta.write_text("".join(text.fasta(proteins)))
    library = Library(tmp_path / "a.duckdb")
    named = "SELECT DISTINCT description FROM clusters WHERE accession IS NOT NULL"
    library.build(archive.mgf, fasta=fasta, taxonomy="40674", lineages=taxa)
    assert library.sql(named) == [{"description": "OS=Bos taurus"}]
    assert "labels" not in caplog.text
    query = next(iter(speclib.read(archive.mgf)))
    best = speclib.pmf(query, fasta, taxonomy="Aves", lineages=taxa)
    assert {row["description"] for row in best} == {"OS=Gallus gallus"}
    taxa.unlink()
    library.build(taxonomy="Aves")
    assert library.sql(named) == [{"description": "OS=Gallus gallus"}]
    client = create_app(library.path).test_client()
    hits = client.post("/api/v1/pmf", json={"mz": query.mz.tolist()}).json["hits"]
    assert {hit["description"] for hit in hits} == {"OS=Gallus gallus"}
