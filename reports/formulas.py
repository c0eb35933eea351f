"""A metric's formula as plain text or MathML, with its symbols or with its numbers."""

import ast
from collections.abc import Callable, Mapping
from functools import cache
from html import escape

from estimators.metrics import SYMBOLS
from estimators.text import Digits, rounded

SIGNS = {ast.Add: "+", ast.Sub: "−", ast.Mult: "·", ast.GtE: "≥", ast.Eq: "=", ast.And: "∧"}
SUM, PRODUCT, ATOM = 1, 2, 3


@cache
def _parsed(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


def has_numbers(formula: str, operands: Mapping[str, float]) -> bool:
    """Whether any of these operands stands in the formula."""
    return any(isinstance(node, ast.Name) and node.id in operands for node in ast.walk(_parsed(formula)))


def as_text(formula: str, operands: Mapping[str, float] | None = None) -> str:
    """The formula on one line, with the operands that are given filled in."""

    class Fill(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.Call:
            return ast.Call(node.func, [self.visit(argument) for argument in node.args], [])

        def visit_Name(self, node: ast.Name) -> ast.Name:
            value = (operands or {}).get(node.id)
            return node if value is None else ast.Name(f"{value:.10g}" if value >= 0 else f"({value:.10g})")

    return ast.unparse(Fill().visit(ast.parse(formula, mode="eval"))).replace(" ** ", "^")


def symbol_markup(name: str) -> str:
    """A name in MathML. What follows a single letter and an underscore is its index."""
    base, _, index = name.partition("_")
    if index and len(base) == 1:
        return f"<msub><mi>{escape(base)}</mi><mtext>{escape(index)}</mtext></msub>"
    return f"<mi>{escape(name)}</mi>"


def as_mathml(formula: str, operands: Mapping[str, float], say: Callable[[str], str] = str) -> str:
    """The inside of a `math` element. `say` gives numbers the separators of the report's language."""

    def row(*parts: str) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def sign(text: str) -> str:
        return f"<mo>{text}</mo>"

    def inside(node: ast.expr, needed: int) -> str:
        markup, binds = walk(node)
        return markup if binds >= needed else row(sign("("), markup, sign(")"))

    def number(value: float) -> tuple[str, int]:
        digits = Digits(f"{value:,.0f}") if 1e6 <= abs(value) < 1e15 else rounded(value, 6)
        return f"<mn>{say(digits)}</mn>", ATOM if value >= 0 else SUM

    def call(name: str, arguments: list[ast.expr]) -> tuple[str, int]:
        if name == "sqrt":
            return f"<msqrt>{walk(arguments[0])[0]}</msqrt>", ATOM
        if name == "total":
            return row(sign("∑"), inside(arguments[0], PRODUCT)), PRODUCT
        listed = sign(",").join(walk(argument)[0] for argument in arguments)
        return row(symbol_markup("ω" if name == "omega" else name), row(sign("("), listed, sign(")"))), ATOM

    def walk(node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(name):
                return number(operands[name]) if name in operands else (symbol_markup(SYMBOLS.get(name, name)), ATOM)
            case ast.Constant(int(value) | float(value)):
                return number(value)
            case ast.UnaryOp(ast.USub(), operand):
                return row(sign("−"), inside(operand, PRODUCT)), PRODUCT
            case ast.BinOp(left, ast.Div(), right):
                return f"<mfrac>{walk(left)[0]}{walk(right)[0]}</mfrac>", PRODUCT
            case ast.BinOp(left, ast.Pow(), right):
                return f"<msup>{inside(left, ATOM)}{walk(right)[0]}</msup>", ATOM
            case ast.BinOp(left, operator, right):
                binds = PRODUCT if isinstance(operator, ast.Mult) else SUM
                return row(inside(left, binds), sign(SIGNS[type(operator)]), inside(right, PRODUCT)), binds
            case ast.Compare(left, [comparison], [right]):
                return row(walk(left)[0], sign(SIGNS[type(comparison)]), walk(right)[0]), SUM
            case ast.BoolOp(joiner, parts):
                return row(sign(SIGNS[type(joiner)]).join(inside(part, PRODUCT) for part in parts)), SUM
            case ast.Call(ast.Name(name), arguments):
                return call(name, arguments)
        raise ValueError(f"A formula cannot hold {ast.unparse(node)}")

    return walk(_parsed(formula))[0]
