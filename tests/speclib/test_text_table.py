import re

from hypothesis import given
from hypothesis import strategies as st

from speclib.text_table import Column, table_lines

NOTE = "the score is below the limit of this label"
HITS = [
    Column("query", ["A1", "A2"], False),
    Column("note", ["", NOTE], False),
    Column("score", ["0.9", "0.52"], True),
    Column("verdict", ["identified", "related"], False),
]


def test_a_table_that_fits_is_left_alone():
    assert list(table_lines(HITS, 70)) == list(table_lines(HITS, None))
    assert list(table_lines(HITS, None))[3] == f"A2     {NOTE}   0.52  related"


def test_long_text_moves_below_its_row():
    assert list(table_lines(HITS, 30)) == [
        "query  score  verdict",
        "-----  -----  ----------",
        "A1       0.9  identified",
        "A2      0.52  related",
        "  note: the score is below the",
        "    limit of this label",
    ]


def test_each_block_of_columns_repeats_the_first():
    lines = list(table_lines([HITS[0], *HITS[2:]], 20))
    assert [line for line in lines if "query" in line] == ["query  score", "query  verdict"]


def test_a_first_column_that_leaves_no_room_gets_a_line_of_its_own():
    name = "plate/species1/0_F10/1/1SLin"
    lines = list(table_lines([Column("query", [name, "A2"], False), *HITS[2:]], 30))
    assert lines[2:4] == [name, "    0.9  identified"]


words = st.lists(st.text("abc", min_size=1, max_size=12), max_size=8).map(" ".join)


@given(
    st.lists(st.lists(words, min_size=2, max_size=2), min_size=1, max_size=9), st.integers(35, 99)
)
def test_any_table_fits_and_loses_no_word(cells, width):
    columns = [Column(f"h{i}", pair, False) for i, pair in enumerate(cells)]
    lines = list(table_lines(columns, width))
    assert max(map(len, lines)) <= width
    shown = re.findall("[abc]+", "\n".join(lines))
    wanted = " ".join(cell for pair in cells for cell in pair).split()
    assert all(shown.count(word) >= wanted.count(word) for word in wanted)


def test_a_key_column_stays_beside_the_first():
    lines = table_lines([HITS[0], HITS[2], HITS[3]._replace(is_key=True)], 20)
    assert [line for line in lines if "query" in line] == ["query  verdict", "query  score"]
