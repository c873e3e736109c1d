"""What in a book's new version, beside the last, looks like a slip in the feed."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.risk.book.contracts import BookContract
from gaprisk.files.books.columns import STATE, total
from gaprisk.files.tables.table import listed

_TOTAL_MOVE = 0.2


def compare_books(
    last: Sequence[BookContract], last_as_of: date, new: Sequence[BookContract], as_of: date
) -> list[Caveat]:
    # Contracts that have matured may go or stay.
    before, now = (
        {c.id: c for c in book if c.maturity_date > max(as_of, last_as_of)} for book in (last, new)
    )
    listed_now = {contract.id: contract for contract in new}
    kept = [(contract, listed_now[id]) for id, contract in before.items() if id in listed_now]
    messages = {}
    if as_of < last_as_of:
        messages["older_as_of"] = f"These values are of {as_of}, and the last version's were of {last_as_of}."
    if gone := [contract for id, contract in before.items() if id not in listed_now]:
        messages["missing_contracts"] = (
            f"{len(gone):,} of the last version's {len(before):,} running contracts are gone before their "
            f"maturity, with guarantees of {total(gone, 'guarantee'):,.0f}: "
            f"{listed([c.id for c in gone], 5)}. Check that the file is whole."
        )
    totals = {
        name: (total(before.values(), name), total(now.values(), name)) for name in ("value", "guarantee")
    }
    if moved := [
        f"the total {name} went from {was:,.0f} to {is_now:,.0f} ({is_now / was - 1:+.0%})"
        for name, (was, is_now) in totals.items()
        if was and abs(is_now / was - 1) > _TOTAL_MOVE
    ]:
        messages["changed_totals"] = f"Since the last version, {' and '.join(moved)}."
    if changed := {old.id: terms for old, fresh in kept if (terms := _changed_terms(old, fresh))}:
        counts = Counter(term for terms in changed.values() for term in terms)
        messages["changed_terms"] = (
            f"Terms differ from the last version's: {', '.join(f'{t} in {n:,}' for t, n in counts.items())}. "
            f"See {listed(list(changed), 5)}."
        )
    if as_of > last_as_of and len(kept) > 2 and all(old.value == fresh.value for old, fresh in kept):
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
