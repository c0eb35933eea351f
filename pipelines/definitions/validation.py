"""Checks settings against their model, and words each fault with its key, its line and the nearest valid name."""

import re
import typing
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pipelines.definitions.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], content: Any, origin: str, text: str = "") -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(_describe(model, fault, origin, text) for fault in error.errors()[:10])) from None


def _describe(model: type[BaseModel], fault: Any, origin: str, text: str) -> str:
    path = [part for part in fault["loc"] if isinstance(part, int) or re.fullmatch(r"[^\[\]]+", part)]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    place = f"{origin}{_line_of(path, text)}"
    if fault["type"] == "extra_forbidden":
        return f'{place}: unknown key "{key}". {suggest(str(path[-1]), _keys_at(model, path[:-1]))}'
    if fault["type"] == "missing":
        return f'{place}: the key "{key}" is required. Add it.'
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        return f"{place}: {key}{': ' if key else ''}{cause}{'' if cause[-1] in '.?' else '.'}"
    if fault["type"] == "list_type" and isinstance(fault["input"], dict):
        return f"{place}: write [[{key}]], with two brackets."
    return f"{place}: {key} = {fault['input']!r}: {fault['msg'].replace('Input', 'the value', 1)}."


def _keys_at(model: type[BaseModel], path: list[Any]) -> list[str]:
    for part in path:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            model = next(iter(typing.get_args(annotation)), annotation)  # type: ignore[assignment]
    return list(model.model_fields)


def _line_of(path: list[Any], text: str) -> str:
    """Follow a key's path through the text, as far as it can be found."""
    position, found = 0, False
    for part, following in zip(path, [*path[1:], None], strict=False):
        if isinstance(part, str):
            name = re.escape(part)
            tables = list(re.finditer(rf"^[ \t]*\[\[?(?:\w+\.)?{name}\]", text[position:], re.MULTILINE))
            index = following if isinstance(following, int) else 0
            match = tables[index] if index < len(tables) else re.search(rf"\b{name}\s*[=.]", text[position:])
            if match is None:
                break
            position, found = position + match.start(), True
    return f", line {text.count(chr(10), 0, position) + 1}" if found else ""
