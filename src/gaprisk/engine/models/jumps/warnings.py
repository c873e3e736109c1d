"""The warning for a model whose jumps are too small to open a gap."""

from math import log

from gaprisk.engine.core.results import Caveat
from gaprisk.engine.models.jumps.base import JumpLaw

# The S&P 500 has fallen by more than this in a day within the last century.
_CRASH, _YEARS = 0.15, 100
_MANY_A_YEAR = 5


def lacks_crashes(law: JumpLaw, jumps_a_year: float) -> bool:
    return jumps_a_year * float(law.cdf(log(1 - _CRASH))) * _YEARS < 1


def variance_only_warnings(law: JumpLaw, jumps_a_year: float) -> list[Caveat]:
    """For a fit in which a moving variance has taken over from the jumps."""
    if jumps_a_year >= _MANY_A_YEAR or not lacks_crashes(law, jumps_a_year):
        return []
    message = (
        f"The variance explains the smile, and the model falls by {_CRASH:.0%} at once less often than "
        f"once in {_YEARS} years. Its gap fee may be far too low. Compare it with a merton fit."
    )
    return [Caveat(code="no_crash_jumps", message=message)]


def small_jump_warnings(law: JumpLaw, jumps_a_year: float) -> list[Caveat]:
    """Warn where frequent small jumps stand in for crashes, which option prices hardly tell apart."""
    if jumps_a_year < _MANY_A_YEAR or not lacks_crashes(law, jumps_a_year):
        return []
    message = (
        f"The model falls by many small jumps (about {jumps_a_year:.0f} a year, of {law.mean_size:.1%} on "
        f"average), and by {_CRASH:.0%} at once less often than once in {_YEARS} years. A fund that trades "
        "often sells between the jumps, so its gap fee may be far too low. Rarer, larger jumps can match "
        "option prices nearly as well: refit with the size held, as in "
        '"fixed": {"jumps.mean": -0.12} for normal jumps, and compare the fees before charging one.'
    )
    return [Caveat(code="no_crash_jumps", message=message)]
