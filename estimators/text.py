"""Sentences that read as English and can still be translated later."""

from typing import Self


class Text(str):
    """An English sentence that remembers its template and values, for the report's catalogs."""

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        shown = {name: f"{value:.4g}" if isinstance(value, float) else value for name, value in values.items()}
        text = super().__new__(cls, template.format(**shown) if values else template)
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values


def sentences(*parts: str) -> str:
    """Join the parts that are not empty, keeping each translatable."""
    kept = [part for part in parts if part]
    if len(kept) < 2:
        return kept[0] if kept else ""
    return Text("{first} {rest}", first=kept[0], rest=sentences(*kept[1:]))
