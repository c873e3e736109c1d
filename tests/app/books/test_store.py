from gaprisk.app.books.store import pack, unpack, unpack_in_turn
from gaprisk.files import read_book


def test_a_packed_book_comes_back_whole_or_in_turn():
    rows = [f"Müller }}],{{ {n};2041-06-30;{100 + n / 7};100;{3 + n % 4};monthly" for n in range(20)]
    book = read_book("\n".join(["id;maturity_date;value;guarantee;multiplier;rebalancing", *rows]).encode())
    packed = pack(book)[1]
    assert tuple(unpack_in_turn(packed)) == unpack(packed) == book.contracts
    assert [contract.strategy.multiplier for contract in book.contracts[:6]] == [3, 4, 5, 6, 3, 4]
