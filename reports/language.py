"""Puts the report's sentences and numbers into its language. Text from the data passes through unchanged."""

from functools import cache
from importlib.resources import files
from typing import Any

from estimators.text import Digits, Text


class Language:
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
        if self.code == "en":
            return text
        if isinstance(text, Text):
            template = self.messages.get(text.template, text.template)
            values = {name: self(value) for name, value in text.values.items()}
            return template.format(**values) if values else template
        return text.translate(self.separators) if isinstance(text, Digits) else text


language = cache(Language)
