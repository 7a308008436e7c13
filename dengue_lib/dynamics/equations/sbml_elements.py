"""The small parts of an SBML file: attributes, identifiers, units and formulas."""

import re
from collections.abc import Mapping
from typing import Any

import libsbml
import sympy as sp

from .errors import ModelError, unsuited
from .switches import EXTREMES, as_cases
from .units import SECONDS, powers_of_time

OPERATORS = {
    sp.Add: libsbml.AST_PLUS,
    sp.Mul: libsbml.AST_TIMES,
    sp.Pow: libsbml.AST_POWER,
    sp.exp: libsbml.AST_FUNCTION_EXP,
    sp.log: libsbml.AST_FUNCTION_LN,
    sp.sin: libsbml.AST_FUNCTION_SIN,
    sp.cos: libsbml.AST_FUNCTION_COS,
    sp.tan: libsbml.AST_FUNCTION_TAN,
    sp.tanh: libsbml.AST_FUNCTION_TANH,
    sp.atan: libsbml.AST_FUNCTION_ARCTAN,
    sp.sinh: libsbml.AST_FUNCTION_SINH,
    sp.cosh: libsbml.AST_FUNCTION_COSH,
    sp.sec: libsbml.AST_FUNCTION_SEC,
    sp.csc: libsbml.AST_FUNCTION_CSC,
    sp.cot: libsbml.AST_FUNCTION_COT,
    sp.sech: libsbml.AST_FUNCTION_SECH,
    sp.csch: libsbml.AST_FUNCTION_CSCH,
    sp.coth: libsbml.AST_FUNCTION_COTH,
    sp.asin: libsbml.AST_FUNCTION_ARCSIN,
    sp.acos: libsbml.AST_FUNCTION_ARCCOS,
    sp.asec: libsbml.AST_FUNCTION_ARCSEC,
    sp.acsc: libsbml.AST_FUNCTION_ARCCSC,
    sp.acot: libsbml.AST_FUNCTION_ARCCOT,
    sp.asinh: libsbml.AST_FUNCTION_ARCSINH,
    sp.acosh: libsbml.AST_FUNCTION_ARCCOSH,
    sp.atanh: libsbml.AST_FUNCTION_ARCTANH,
    sp.asech: libsbml.AST_FUNCTION_ARCSECH,
    sp.acsch: libsbml.AST_FUNCTION_ARCCSCH,
    sp.acoth: libsbml.AST_FUNCTION_ARCCOTH,
    sp.floor: libsbml.AST_FUNCTION_FLOOR,
    sp.ceiling: libsbml.AST_FUNCTION_CEILING,
    sp.factorial: libsbml.AST_FUNCTION_FACTORIAL,
    sp.Abs: libsbml.AST_FUNCTION_ABS,
    sp.And: libsbml.AST_LOGICAL_AND,
    sp.Or: libsbml.AST_LOGICAL_OR,
    sp.Xor: libsbml.AST_LOGICAL_XOR,
    sp.Not: libsbml.AST_LOGICAL_NOT,
    sp.Eq: libsbml.AST_RELATIONAL_EQ,
    sp.Ne: libsbml.AST_RELATIONAL_NEQ,
    sp.Lt: libsbml.AST_RELATIONAL_LT,
    sp.Le: libsbml.AST_RELATIONAL_LEQ,
    sp.Gt: libsbml.AST_RELATIONAL_GT,
    sp.Ge: libsbml.AST_RELATIONAL_GEQ,
    sp.Piecewise: libsbml.AST_FUNCTION_PIECEWISE,
}


def assign(element: Any, **attributes: Any) -> None:
    """Call libSBML's setters, which report a failure only by their result."""
    for key, value in attributes.items():
        if getattr(element, f"set{key}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise ModelError(f"SBML does not accept {value!r} as {key}.")


def new_identifier(name: str, taken: set[str]) -> str:
    """The name in the letters that SBML allows, made unique and added to `taken`."""
    identifier = re.sub(r"^(?=\d|$)|\W", "_", name, flags=re.ASCII)
    while identifier in taken:
        identifier += "_"
    taken.add(identifier)
    return identifier


def unit_identifier(sbml: Any, text: str) -> str:
    """The identifier of a unit, which is defined in the model if it is new."""
    factors = list(powers_of_time(text).items())
    if not factors:
        return "dimensionless"
    identifier = "_".join(_unit_name(word, power) for word, power in factors)
    if sbml.getUnitDefinition(identifier) is None:
        definition = sbml.createUnitDefinition()
        assign(definition, Id=identifier)
        for word, power in factors:
            unit = definition.createUnit()
            assign(unit, Kind=libsbml.UNIT_KIND_SECOND, Exponent=power, Scale=0)
            assign(unit, Multiplier=SECONDS[word])
    return identifier


def _unit_name(word: str, power: int) -> str:
    """Such as day, per_day or per_day2."""
    name = "s" if word == "second" else word  # SBML has "second", and forbids defining it again
    if power < 0:
        name = f"per_{name}"
    if abs(power) > 1:
        name += str(abs(power))
    return name


def _in_level_3(node: sp.Basic) -> sp.Basic:
    """A function that Level 3 Version 1 lacks, written in those that it has."""
    if isinstance(node, EXTREMES):
        return as_cases(node, EXTREMES)
    if isinstance(node, sp.ITE | sp.Implies | sp.Equivalent):
        return node.to_nnf()
    if isinstance(node, sp.Mod | sp.frac):
        return node.rewrite(sp.floor)
    return node


def as_math(node: sp.Basic, ids: Mapping[sp.Symbol, str]) -> Any:
    """Build the tree itself, since a formula as text would trip over names such as `lambda`."""
    node = _in_level_3(node)
    if node in ids:
        tree = libsbml.ASTNode(libsbml.AST_NAME)
        tree.setName(ids[node])
    elif node.is_Symbol:
        tree = libsbml.ASTNode(libsbml.AST_NAME_TIME)
        tree.setName("time")
    elif node.is_number:
        tree = libsbml.ASTNode(libsbml.AST_REAL)
        tree.setValue(float(node))
    elif node.func in OPERATORS:
        tree = libsbml.ASTNode(OPERATORS[node.func])
        parts = node.args
        if node.is_Piecewise:  # value, condition, value, condition, ..., and the value otherwise
            parts = [part for case in node.args for part in case]
        for part in parts:
            if part is not sp.true:
                tree.addChild(as_math(part, ids))
    else:
        raise unsuited(f"{node.func} cannot be written as SBML.")
    return tree
