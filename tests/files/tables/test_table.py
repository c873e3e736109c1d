"""Large tables are kept packed, and read as small ones are."""

import tracemalloc

import pytest

from gaprisk.files.tables import table
from gaprisk.files.tables.delimited import split
from tests.files.chains.test_chain_reader import EXPECTED, LAYOUTS, quotes


@pytest.fixture
def packed(monkeypatch):
    monkeypatch.setattr(table, "_LOOSE_CELLS", 0)


@pytest.mark.usefixtures("packed")
def test_packed_rows_hold_the_same_cells():
    cells = [f"{n}.5" if n % 7 else "" for n in range(1, 46)]
    row = split((",".join(cells) + "\n") * 2)[0][1]
    assert (list(row.cells), [row.at(j) for j in range(47)]) == (cells, [*cells, "", ""])
    assert (row.cells[-1], row.cells[18:22], row.cells == cells) == (cells[-1], cells[18:22], True)
    assert quotes(LAYOUTS["old CBOE"]) == EXPECTED


@pytest.mark.usefixtures("packed")
def test_a_large_table_takes_a_few_times_its_size():
    text = "\n".join(",".join(f"{n + j / 64:.4f}" for j in range(20)) for n in range(5000))
    tracemalloc.start()
    try:
        assert len(split(text)[0]) == 5000
        assert tracemalloc.get_traced_memory()[1] < 4 * len(text)
    finally:
        tracemalloc.stop()
