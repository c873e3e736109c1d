"""What in a book's new version, beside the last, looks like a slip in the feed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.books.columns import STATE, total
from gaprisk.files.tables.table import listed

_TOTAL_MOVE = 0.2


def compare_books(
    last: Iterable[BookContract], last_as_of: date, new: Sequence[BookContract], as_of: date
) -> list[Caveat]:
    """Contracts that have matured may go or stay, and count in no total."""
    day, by_id = max(as_of, last_as_of), {contract.id: contract for contract in new}
    gone: dict[str, float] = {}
    changed: dict[str, list[str]] = {}
    totals, count, unmoved = {"value": 0.0, "guarantee": 0.0}, 0, 0
    for old in (contract for contract in last if contract.maturity_date > day):
        totals, count = {name: was + total([old], name) for name, was in totals.items()}, count + 1
        if (fresh := by_id.get(old.id)) is None:
            gone[old.id] = total([old], "guarantee")
            continue
        unmoved += old.value == fresh.value
        if terms := _changed_terms(old, fresh):
            changed[old.id] = terms
    messages = {}
    if as_of < last_as_of:
        messages["older_as_of"] = f"These values are of {as_of}, and the last version's were of {last_as_of}."
    if gone:
        messages["missing_contracts"] = (
            f"{len(gone):,} of the last version's {count:,} running contracts are gone before their "
            f"maturity, with guarantees of {sum(gone.values()):,.0f}: {listed(list(gone), 5)}. Check that "
            "the file is whole."
        )
    now = {
        name: total((contract for contract in new if contract.maturity_date > day), name) for name in totals
    }
    if moved := [
        f"the total {name} went from {was:,.0f} to {now[name]:,.0f} ({now[name] / was - 1:+.0%})"
        for name, was in totals.items()
        if was and abs(now[name] / was - 1) > _TOTAL_MOVE
    ]:
        messages["changed_totals"] = f"Since the last version, {' and '.join(moved)}."
    if changed:
        counts = Counter(term for terms in changed.values() for term in terms)
        messages["changed_terms"] = (
            f"Terms differ from the last version's: {', '.join(f'{t} in {n:,}' for t, n in counts.items())}. "
            f"See {listed(list(changed), 5)}."
        )
    if as_of > last_as_of and unmoved == count - len(gone) > 2:
        messages["unchanged_values"] = (
            f"Every value is the same as on {last_as_of}, so the feed may have sent an old file."
        )
    return [Caveat(code=code, message=message) for code, message in messages.items()]


def _changed_terms(old: BookContract, new: BookContract) -> list[str]:
    before, now, moving = vars(old), vars(new), set(STATE)
    if before.get("cash_flows") or before.get("lock_in"):
        moving.add("guarantee")
    # A floor that starts from today's level moves with the days.
    if before["floor"].type == now["floor"].type and hasattr(now["floor"], "start"):
        moving.add("floor")
    return [name for name in before if name not in moving and before[name] != now[name]]
