import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import parser

from speclib.chemistry.cleavage_rules import own_rule
from speclib.chemistry.enzymes import ENZYMES
from speclib.errors import SettingError
from speclib.settings import Settings


def name_of(text):
    return Settings.of(enzyme=text).enzyme


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((name.upper().replace("-", "_"), name) for name in ENZYMES),
        ("lysc", "lys-c"),
        ("LysC+AspN", "asp-n+lys-c"),
        ("Trypsin + CNBr", "cnbr+trypsin"),
        ("trypsin+trypsin", "trypsin"),
        ("semiTrypsin", "semi-trypsin"),
        ("semi-tryptic", "semi-trypsin"),
        ("cnbr+semi-trypsin", "semi-cnbr+trypsin"),
        ("Asp-N_ambic", "asp-n-ambic"),
        ("PepsinA", "pepsina"),
        ("Proteinase K", "proteinase-k"),
        ("Pepsin pH 1.3", "pepsin-ph1.3"),
        ("caspase3", "caspase-3"),
        ("formic acid", "formic-acid"),
        ("Formic_acid", "MS:1001308"),
        ("ExPASy:LysC", "expasy:lysc"),
        ("MS:1001307", "cnbr"),
        ("elastase", "leukocyte-elastase"),
        (r"\w(?=D)", r"\w(?=D)"),
        ("Semi-[KR]|{P}", "semi-[KR]|{P}"),
        ("trypsin+W", "W+trypsin"),
    ],
)
def test_each_spelling_gives_a_name_that_reads_back(typed, name):
    assert name_of(typed) == name == name_of(name)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("tripsin", "Did you mean trypsin"),
        ("TRYPSN", "Did you mean trypsin"),
        ("Trypsin (porcine)", "not a known enzyme"),
        ("KR", "not a known enzyme"),
        ("trypsin+", "not a known enzyme"),
        ("semi", "not a known enzyme"),
        ("trypsin_exception", "not a known enzyme"),
        ("None", "without an enzyme"),
        ("[kr]", "capitals"),
        ("[KR", "cannot be read from"),
        ("([KR]", "no regular expression"),
        ("(?<=K|RR)", "no regular expression"),
        ("K{99999999999999999999}", "no regular expression"),
        ("[KR]|[P]", "two meanings"),
        ("[KR]+", "can only join"),
        ("K+R", "can only join"),
        ("(A+)+B", "can only join"),
        ("(.*)*B", "cannot be read from"),
        ("(.|.){40}B", "can only repeat a residue"),
        ("(.|.)" * 40 + "B", "too long"),
        (".?" * 40 + "B", "too long"),
        (".{0,30}.{0,30}B", "too long"),
        ("(" * 140 + ")" * 140 + "K" * 30, "the limit is 300"),
    ],
)
def test_a_bad_enzyme_is_refused_with_its_cause(typed, cause):
    with pytest.raises(SettingError, match=f"^enzyme: .*{re.escape(cause)}"):
        name_of(typed)


@given(st.lists(st.sampled_from([*"KP[]^()|?+*{},.-2X ", "(?<=", "(?!", "[KR]", "{P}", "semi"])))
def test_any_text_is_refused_or_reads_back(parts):
    try:
        name = name_of("".join(parts))
    except SettingError:
        return
    assert name_of(name) == name


def test_every_expression_in_pyteomics_may_be_ones_own_rule():
    for rule in [*parser.expasy_rules.values(), *parser.psims_rules.values()]:
        assert own_rule(name_of(rule)).pattern == rule


def test_the_usual_enzymes_do_not_load_pyteomics():
    code = """
import sys
from speclib.proteins.digest import digest
from speclib.proteins.protein import Protein
from speclib.settings import Settings
for enzyme in ("trypsin", "LysC", "semi-cnbr+glu-c", "[KR](?!P)"):
    digest([Protein("P", "", "AAAAAAMAAAAAK")], Settings.of(enzyme=enzyme))
sys.exit("pyteomics" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
