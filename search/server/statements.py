"""EXPLAIN and PIVOT, restated as plain queries so that they can be vetted.

DuckDB shows us the parsed form of a plain query only. The restated query is never run. It differs
in keywords alone, so it names every table and function that the user's statement does.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import duckdb

_ANALYZE = {"ANALYZE", "ANALYSE"}
_EXPLAIN_OPTIONS = _ANALYZE | {"FORMAT", "TEXT", "JSON", "YAML", "HTML", "GRAPHVIZ", ","}
_WORD = re.compile(rb"[\w$\x80-\xff]+|.", re.DOTALL)


class _Token(NamedTuple):
    start: int  # in bytes
    word: str  # in capitals. Of a text, a quoted name or an operator, only the first character.


def _tokens(sql: str) -> list[_Token]:
    content = sql.encode()
    # DuckDB 2.0 lists comments too.
    starts = (start for start, kind in duckdb.tokenize(sql) if kind.name != "comment")
    found = (_WORD.match(content, start) for start in starts)
    return [_Token(word.start(), word[0].upper().decode()) for word in found if word]


def without_explain(sql: str) -> str:
    """Return the statement that an EXPLAIN is about, or any other statement as it is."""
    tokens = _tokens(sql)
    words = [token.word for token in tokens]
    if len(words) < 2 or words[0] != "EXPLAIN":
        return sql
    first = 2 if words[1] in _ANALYZE else 1
    if words[1] == "(" and ")" in words and set(words[2 : words.index(")")]) <= _EXPLAIN_OPTIONS:
        first = words.index(")") + 1
    return sql.encode()[tokens[first].start :].decode() if first < len(tokens) else sql


def without_pivots(sql: str) -> str:
    """Return the statement with each `PIVOT t ON a USING b` as `FROM t SELECT a, b`."""
    content = sql.encode()
    pieces = []
    end = 0
    for token, keyword in sorted(_pivot_keywords(_tokens(sql))):
        pieces += [content[end : token.start].decode(), f" {keyword} "]
        end = token.start + len(token.word)
    return "".join([*pieces, content[end:].decode()])


def _pivot_keywords(tokens: list[_Token]) -> Iterator[tuple[_Token, str]]:
    """Yield the keywords of each PIVOT statement, with the words that replace them."""
    levels: list[dict[str, _Token]] = [{}]  # the keywords found within each open bracket
    previous = "("
    for token in [*tokens, _Token(-1, ")")]:
        found = levels[-1]
        if token.word in ("(", "[", "{"):
            levels.append({})
        elif token.word in (")", "]", "}"):
            if "SELECT" in found:
                yield from ((token, keyword) for keyword, token in found.items())
            levels.pop()
            levels = levels or [{}]
        elif token.word in ("PIVOT", "PIVOT_WIDER") and previous in ("(", ")"):
            found["FROM"] = token
        elif token.word == "ON" and "FROM" in found:  # An earlier ON or USING was a join's.
            found["SELECT"] = token
            found.pop(",", None)
        elif token.word == "USING" and "SELECT" in found:
            found[","] = token
        previous = token.word
