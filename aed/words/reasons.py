"""Translates the reasons that the rhythm analyser and the oximeter give."""

from aed.reasons import as_reason
from aed.words import Words


def reason_text(text: str, _: Words) -> str:
    """Translate a reason. A text that has no code, such as a driver's own, stays as it is."""
    reason = as_reason(text)
    if reason is None:
        return text
    figures = {name: _.figure(digits) for name, digits in reason.figures.items()}
    return _(reason.code.value, **figures)
