"""What a figure says of the fit that it rests on. The codes are those that the service gives."""

from collections.abc import Iterable


def warning_from(family: str, converged: bool, codes: Iterable[str]) -> dict[str, str] | None:
    """`codes` are those of the fit's own warnings."""
    if not converged:
        message = f"The {family} fit did not converge, so its model is doubtful. See its warnings."
        return {"code": "calibration_not_converged", "message": message}
    if names := ", ".join(sorted(set(codes))):
        message = f"The {family} fit has warnings that bear on these figures: {names}."
        return {"code": "calibration_has_warnings", "message": message}
    return None
