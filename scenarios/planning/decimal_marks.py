"""Numbers typed into a table of sites, with either decimal mark and with thousands grouped."""

import re
from collections.abc import Iterable

_SPACES = " '\u00a0\u202f\u2009\u2019"
_MOST_DEGREES = 360


def _readings(text: str, degrees: bool) -> dict[str, str]:
    """For each decimal mark under which the text is a number, that number in plain form."""
    found = {}
    for mark, other in (".,", ",."):
        whole = rf"\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+"
        if re.fullmatch(rf"[-+]?(?:{whole})(?:[{mark}]\d+)?", text):
            plain = re.sub(f"[{other}{_SPACES}]", "", text).replace(",", ".")
            if not degrees or abs(float(plain)) <= _MOST_DEGREES:
                found[mark] = plain
    return found


class TypedNumbers:
    def __init__(self, cells: Iterable[tuple[str, bool]], separator: str) -> None:
        """Each cell comes with whether it is in degrees. A workbook's separator is empty."""
        readings = (_readings(*cell) for cell in cells)
        self._marks = {mark for found in readings if len(found) == 1 for mark in found}
        if not separator:  # A workbook's own numbers come with a point, wherever it was typed.
            self._marks.discard(".")
        self._separator = separator

    def plain(self, text: str, degrees: bool) -> str:
        """Other text comes back as it is. Raises ValueError if the table does not settle it."""
        found = _readings(text, degrees)
        if len(set(found.values())) < 2:
            return next(iter(found.values()), text)
        if "." in text and (not self._separator or (self._separator == "," and not self._marks)):
            return text
        if len(self._marks) == 1:
            return found[next(iter(self._marks))]
        whole, fraction = re.split("[.,]", text)
        raise ValueError(
            f"{text!r} may hold decimals or thousands. "
            f"Write {whole}{fraction} or {whole}.{fraction}0."
        )
