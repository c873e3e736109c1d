"""TIPP's floor."""

from gaprisk.engine.numerics.compiled import inlined


def ratchet(value: float, peak: float, floor: float, protection: float, on_date: bool) -> tuple[float, float]:
    """TIPP's new peak, and how far it lifts the floor. A value between dates is no peak."""
    peak = value if (value > peak) & on_date else peak
    lift = protection * peak - floor
    return peak, lift if (lift > 0.0) & (protection > 0.0) else 0.0


compiled_ratchet = inlined(ratchet)
