"""Finds the templates behind English that was stored as plain text, such as a finding's detail."""

import re
from collections.abc import Iterable
from functools import cached_property
from string import Formatter

from estimators.text import JOINED, Digits, Text, sentences, split

# Blanks of these names hold sentences of ours, or numbers. Any other blank, and any in quotes, holds the user's text.
SENTENCE_BLANKS = frozenset({"detail", "reason", "fix", "cause", "note", "check", "guess"})
JOINED_BLANKS = {JOINED: ("first", "rest"), "{name}: {value}": ("value",)}
NUMBER_BLANKS = frozenset({"count", "value", "most", "total"})
# A template with fewer letters than this would fit text that is not ours.
FEWEST_LETTERS = 5
# The rest of a longer text stays in English.
MOST_SENTENCES = 100
QUOTES = ('"', "“", "`")
NUMBER = re.compile(r"-?\d[\d,]*(\.\d+)?")
SHORTENED_LIST = re.compile(r"(.+) and ([\d,]+) more", re.DOTALL)
COUNTED_NAME = re.compile(r'((?:, )?"[^"]*") \((\d[\d,]*)\)(.*)', re.DOTALL)
# Text up to the end of a sentence or to a colon, neither of which is inside quotes.
UNKNOWN_PART = re.compile(r'(?:"[^"]*"|“[^”]*”|.)*?(?:[.:](?= )|\Z)', re.DOTALL)


class Stored(str):
    """English that has lost its templates, and is to be recognized when it is translated."""


def stored(text: str) -> str:
    """Mark a sentence that may have been read from the warehouse, or the parts of one that was joined from such."""
    if not isinstance(text, Text):
        return Stored(text)
    joined = JOINED_BLANKS.get(text.template, ())
    parts = {name: stored(part) for name, part in text.values.items() if name in joined and isinstance(part, str)}
    return Text(text.template, **text.values | parts) if parts else text


class _Template:
    def __init__(self, template: str) -> None:
        self.template = template
        self.parts = [(words, name) for words, name, _, _ in Formatter().parse(template)]
        self.longest_words = max((words for words, _ in self.parts), key=len)
        self.letters = sum(map(str.isalpha, "".join(words for words, _ in self.parts)))
        self.opens_with_sentence = not self.parts[0][0] and self.parts[0][1] in SENTENCE_BLANKS
        self.is_sentence = template.endswith(".") or self.parts[-1][1] in SENTENCE_BLANKS

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        pieces, seen = list[str](), set[str]()
        for words, name in self.parts:
            # An opening blank must not swallow an earlier sentence, or the name of the file.
            filling = ".*?" if pieces or words or self.opens_with_sentence else "(?:(?![.:] ).)+?"
            pieces.append(re.escape(words))
            if name:
                pieces.append(f"(?P={name})" if name in seen else f"(?P<{name}>{filling})")
                seen.add(name)
        return re.compile("".join(pieces) + (r"\Z" if self.parts[-1][1] else r"(?= |\Z)"), re.DOTALL)

    def is_quoted(self, blank: str) -> bool:
        return any(name == blank and words.endswith(QUOTES) for words, name in self.parts)


class Recognizer:
    """Turns stored English back into `Text`. What fits no template passes through unchanged."""

    def __init__(self, templates: Iterable[str]) -> None:
        usable = [t for t in map(_Template, templates) if t.is_sentence and t.letters >= FEWEST_LETTERS]
        # One that adds its words to another known sentence goes first, and then the one with the most words.
        self.templates = sorted(usable, key=lambda t: (not t.opens_with_sentence, -t.letters))

    def __call__(self, english: str) -> str:
        """The same words, with each sentence that is known as a `Text`."""
        likely, parts = [t for t in self.templates if t.longest_words in english], list[str]()
        while len(parts) < MOST_SENTENCES and len(part := self._first_part(english, likely)) + 1 < len(english):
            parts.append(part)
            english = english[len(part) + 1 :]
        last = self._first_part(english, likely)
        return sentences(*parts, last if last == english else english)

    def _first_part(self, english: str, likely: list[_Template]) -> str:
        for template in likely:
            if found := template.pattern.match(english):
                values = {name: self._value(template, name, text) for name, text in found.groupdict().items()}
                opening = values.get(template.parts[0][1] or "", "")
                if not template.opens_with_sentence or all(isinstance(part, Text) for part in split(opening)):
                    return Text(template.template, **values)
        unknown = UNKNOWN_PART.match(english)
        return unknown[0] if unknown else english

    def _value(self, template: _Template, blank: str, text: str) -> str:
        if template.is_quoted(blank):
            return text
        if blank in SENTENCE_BLANKS:
            return self(text)
        if blank in NUMBER_BLANKS and NUMBER.fullmatch(text):
            return Digits(text)
        return _list_of_names(text)


def _list_of_names(text: str) -> str:
    """The names are the user's. The count after a quoted name, and that of the names left out, are ours."""
    if shortened := SHORTENED_LIST.fullmatch(text):
        return Text("{first} and {count} more", first=_list_of_names(shortened[1]), count=Digits(shortened[2]))
    if counted := COUNTED_NAME.fullmatch(text):
        name, count, rest = counted.groups()
        return Text("{name} ({count}){rest}", name=name, count=Digits(count), rest=_list_of_names(rest))
    return text
