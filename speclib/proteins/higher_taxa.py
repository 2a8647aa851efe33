"""NCBI's numbers for the higher taxa of Mascot's menu, which a taxonomy may not name."""

# The first name is the scientific one. The others are those of the menu.
HIGHER_TAXA = {
    "2": ("Bacteria", "Eubacteria"),
    "1224": ("Pseudomonadota", "Proteobacteria"),
    "1239": ("Bacillota", "Firmicutes"),
    "1760": ("Actinomycetes", "Actinobacteria"),
    "2157": ("Archaea", "Archaeobacteria"),
    "2759": ("Eukaryota", "eucaryotes"),
    "4751": ("Fungi",),
    "7215": ("Drosophila",),
    "7711": ("Chordata",),
    "7898": ("Actinopterygii", "ray-finned fishes"),
    "8287": ("Sarcopterygii", "lobe-finned fish and tetrapod clade"),
    "9443": ("Primates",),
    "9989": ("Rodentia", "rodents"),
    "10239": ("Viruses",),
    "33090": ("Viridiplantae", "green plants"),
    "33208": ("Metazoa", "animals"),
    "33630": ("Alveolata", "alveolates"),
    "40674": ("Mammalia", "mammals"),
    "117571": ("Euteleostomi", "bony vertebrates"),
}
NUMBER_OF = {name.lower(): number for number, names in HIGHER_TAXA.items() for name in names}
