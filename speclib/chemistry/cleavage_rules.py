"""Rules for where a protein is cut, and the reading of a user's own."""

import re
from typing import NamedTuple


class Bonds(NamedTuple):
    """A rule that looks only at the two residues of a bond, which is quick to apply."""

    after: str = ""
    unless_before: str = ""
    before: str = ""


# A pattern cuts at the end of each of its matches, as in pyteomics.
Rule = Bonds | re.Pattern[str]

_TANDEM_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"
_TANDEM = re.compile(rf"\s*{_TANDEM_SIDE}\|{_TANDEM_SIDE}\s*")
# The parts of regular expressions that a rule may have. None of them can run without end.
_TOKEN = re.compile(
    r"""(?P<residue> [A-Z.^$] | \\w | \[\^?(?:[A-Z](?:-[A-Z])?)+\] )
      | (?P<open> \( (?:\?(?:[:=!]|<[=!]))? )
      | (?P<repeat> \? | \{(?P<least>\d+)(?:,(?P<most>\d+))?\} )
      | [|)]""",
    re.VERBOSE,
)
_MOST_STEPS = 500  # that a rule may take at one bond; the longest in pyteomics takes under 100


def looks_like_rule(text: str) -> bool:
    """Tell a rule from a name. A rule is one residue, or has the signs of a regular expression."""
    has_word = re.search("[a-z]{4}", text) and not re.search(r"[\[{?]", text)
    return bool(re.search(r"^[A-Z.]$|[][(){}|?*\\^$]", text)) and not has_word


def own_rule(text: str) -> re.Pattern[str]:
    """Return a rule that is written as a regular expression or as X!Tandem writes it.

    Raise ValueError if it is faulty, or could take too long on some sequence.
    """
    expression = _from_tandem(text) or text
    tokens = _tokens(expression)
    try:
        pattern = re.compile(expression)
    except (re.error, OverflowError) as error:
        raise ValueError(f"the rule {text!r} is no regular expression: {error}") from None
    if _most_steps(tokens) > _MOST_STEPS:
        raise ValueError(
            f"the rule {text!r} could take too long: use fewer repeats and alternatives"
        )
    return pattern


def _from_tandem(text: str) -> str | None:
    """Return the regular expression for X!Tandem's `[KR]|{P}`, or None for other text.

    The bar is the bond. Square brackets allow residues, braces forbid them, and X is any residue.
    """
    sites = [_TANDEM.fullmatch(site) for site in text.split(",")]
    sides = [site.groups() for site in sites if site]
    if len(sides) < len(sites):
        return None
    if not set(text) & set("{X,"):
        left, right = sides[0]
        raise ValueError(
            f"the rule {text!r} has two meanings. Write {left}(?={right}) to cut between these"
            f" residues, or {left[:-1]}{right[1:]} to cut after either"
        )

    def residues(side: str) -> str:
        letters = "A-Z" if "X" in side else side[1:-1]
        return f"[^{letters}]" if side[0] == "{" else f"[{letters}]"

    return "|".join(f"{residues(left)}(?={residues(right)})" for left, right in sides)


def _tokens(expression: str) -> list[re.Match[str]]:
    """Split a regular expression into its parts, and refuse any that a rule may not have."""
    tokens = []
    place = 0
    while place < len(expression):
        token = _TOKEN.match(expression, place)
        if not token:
            raise ValueError(
                f"the rule {expression!r} cannot be read from {expression[place:]!r} on. A rule"
                " has residues in capitals, [KR], [^P], \\w, |, groups, lookarounds, and repeats"
                " with a limit, such as {1,5}"
            )
        tokens.append(token)
        place = token.end()
    return tokens


def _most_steps(tokens: list[re.Match[str]]) -> int:
    """Return a bound on the comparisons that a valid expression makes at one place.

    Each part is tried once for each way in which the parts before it can match.
    """
    steps, ways = 0, 1
    groups = [[1, 0]]  # for each open group, the ways into it and out of its earlier alternatives
    repeatable = False
    for token in tokens:
        steps += ways
        if token["open"]:
            groups.append([ways, 0])
        elif token[0] == "|":
            groups[-1][1] += ways
            ways = groups[-1][0]
        elif token[0] == ")":
            ways += groups.pop()[1]
        elif token[0] == "?":
            ways *= 2
        elif token["repeat"]:
            if not repeatable:
                raise ValueError(f"in a rule, {token[0]} can only repeat a residue or a [set]")
            most = int(token["most"] or token["least"])
            steps += ways * most
            ways *= most - int(token["least"]) + 1
        repeatable = bool(token["residue"])
    return steps + ways
