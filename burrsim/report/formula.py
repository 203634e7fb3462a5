"""A study's formula as mathematics."""

import ast
from collections.abc import Callable

from burrsim.errors import InputError
from burrsim.report.maths import maths

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_FUNCTIONS = {"exp": r"\exp", "log": r"\log", "gamma": r"\Gamma", "normal_cdf": r"\Phi"}


def typeset_formula(formula: str, tex_of_name: Callable[[str], str]) -> str:
    """What is not plain arithmetic is given back as it was written."""

    def write(node: ast.expr, least: int = _SUM) -> str:
        tex, binding = written(node)
        return tex if binding >= least else f"({tex})"

    def written(node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(name):
                return tex_of_name(name), _ATOM
            case ast.Constant(int() | float() as number):
                return f"{number:.12g}".replace("e", r"\mathrm{e}"), _ATOM
            case ast.Call(ast.Name(name), arguments, []):
                function = _FUNCTIONS.get(name) or tex_of_name(name)
                return f"{function}({', '.join(map(write, arguments))})", _ATOM
            case ast.UnaryOp(ast.USub(), operand):
                return f"-{write(operand, _PRODUCT)}", _SUM
            case ast.BinOp(left, ast.Add() | ast.Sub() as operator, right):
                sign = "+" if isinstance(operator, ast.Add) else "-"
                return f"{write(left)} {sign} {write(right, _PRODUCT)}", _SUM
            case ast.BinOp(
                ast.UnaryOp(ast.USub(), left), ast.Mult() | ast.Div() as operator, right
            ):
                return f"-{write(ast.BinOp(left, operator, right))}", _SUM
            case ast.BinOp(left, ast.Mult(), right):
                first, second = write(left, _PRODUCT), write(right, _POWER)
                # Side by side, a/b c would read as a/(bc), and x 2 as one name.
                needs_dot = second[0].isdigit() or isinstance(getattr(left, "op", None), ast.Div)
                return first + (" · " if needs_dot else r"\,") + second, _PRODUCT
            case ast.BinOp(left, ast.Div(), right):
                return f"{write(left, _PRODUCT)}/{write(right, _POWER)}", _PRODUCT
            case ast.BinOp(left, ast.Pow(), right):
                return f"{write(left, _ATOM)}^{{{write(right)}}}", _POWER
        raise SyntaxError

    try:
        return maths(write(ast.parse(formula.replace("^", "**").strip(), mode="eval").body))
    except (SyntaxError, InputError):
        return formula
