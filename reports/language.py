"""Puts the report's sentences and numbers into its language. Text from the data passes through unchanged."""

from functools import cache, cached_property
from importlib.resources import files
from typing import Any

from estimators.text import Digits, Text
from reports.recognizing import SENTENCE_BLANKS, Recognizer, Stored, stored
from reports.wording import LOG_NAMES


class Language:
    """Call it on anything that is about to be shown."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.messages: dict[str, str] = {}
        self.separators: dict[int, str] = {}
        if code != "en":
            from babel.messages.pofile import read_po
            from babel.numbers import get_decimal_symbol, get_group_symbol

            with (files("reports") / "locales" / f"{code}.po").open("rb") as file:
                self.messages = {str(m.id): str(m.string) for m in read_po(file) if m.id and m.string}
            self.separators = {ord("."): get_decimal_symbol(code), ord(","): get_group_symbol(code)}

    def __call__(self, text: Any) -> Any:
        """Translate a `Text`, `Digits` or `Stored`. Anything else is given back as it is."""
        return text if self.code == "en" else self._translated(text, recognize=True)

    def stored(self, english: str | None) -> str:
        """Translate a finding's detail or a note on a file, which the warehouse keeps as plain English."""
        return str(self(stored(english or "")))

    @cached_property
    def _recognized(self) -> Recognizer:
        return Recognizer(self.messages)

    def _translated(self, text: Any, recognize: bool) -> Any:
        if isinstance(text, Stored) and recognize:
            return self._translated(self._recognized(text), recognize=False)
        if isinstance(text, Text):
            template = self.messages.get(text.template, text.template)
            values = {name: self._translated(_filling(name, part), recognize) for name, part in text.values.items()}
            return template.format(**values) if values else template
        return text.translate(self.separators) if isinstance(text, Digits) else text


def _filling(blank: str, value: object) -> object:
    """Some blanks hold our own words although they are plain strings: a stored sentence, or the name of a log."""
    if type(value) is not str:
        return value
    if blank == "log":
        return LOG_NAMES.get(value, value)
    return Stored(value) if blank in SENTENCE_BLANKS else value


language = cache(Language)
