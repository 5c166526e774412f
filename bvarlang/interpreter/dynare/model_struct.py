"""`M_` as MATLAB lines read it: the names and counts of the symbols, as far as they are certain."""

from __future__ import annotations

from collections.abc import Iterable

from bvarlang.common.unknowns import Unknown, UnknownSymbols
from bvarlang.syntax.dsge import Equations
from bvarlang.syntax.nodes import Declaration, DsgeStatement, Symbol

Field = str | float | list[str] | Unknown

_PREFIXES = {"var": "endo", "varexo": "exo", "parameters": "param"}
_PLANNERS = ("ramsey_model", "ramsey_policy", "discretionary_policy")
_ADD_VARIABLES = (
    *_PLANNERS,
    "predetermined_variables",
    "model_options",
    "pac_model",
    "var_expectation_model",
)
_ADD_PARAMETERS = (*_PLANNERS, "pac_model", "var_expectation_model", "occbin_constraints")
_REMOVE_SYMBOLS = ("var_remove", "model_remove")


def declared_fields(name: str, declared: dict[str, dict[str, Symbol]]) -> dict[str, Field]:
    """The symbols as they are declared, by keyword and then by name."""
    fields: dict[str, Field] = {"fname": name, "dname": name}
    for keyword, prefix in _PREFIXES.items():
        symbols = declared.get(keyword, {}).values()
        fields[f"{prefix}_names"] = [symbol.name for symbol in symbols]
        fields[f"{prefix}_names_long"] = [symbol.long_name or symbol.name for symbol in symbols]
        fields[f"{prefix}_nbr"] = float(len(symbols))
    return fields


def model_fields(name: str, statements: Iterable[Declaration | DsgeStatement]) -> dict[str, Field]:
    """Dynare fills `M_` before the first line runs, so these are the statements of the whole file."""
    declared: dict[str, dict[str, Symbol]] = {}
    keywords: dict[str, str] = {}
    others: list[DsgeStatement] = []
    rearranged: Declaration | DsgeStatement | None = None
    for statement in statements:
        if isinstance(statement, DsgeStatement):
            others.append(statement)
            rearranged = statement if statement.keyword in _REMOVE_SYMBOLS else rearranged
            continue
        group = declared.setdefault(statement.keyword, {})
        for symbol in statement.symbols:
            if keywords.setdefault(symbol.name, statement.keyword) != statement.keyword:  # by change_type
                rearranged = statement
            group[symbol.name] = group.get(symbol.name, symbol).redeclared(symbol)
    fields = declared_fields(name, declared)
    fields["orig_endo_nbr"] = fields["endo_nbr"]
    if rearranged:
        doubt = UnknownSymbols("this line changes the lists of symbols in `M_`", rearranged.position)
        return {**dict.fromkeys(fields, doubt), "fname": name, "dname": name}
    for statement in reversed(others):
        if _adds_variables(statement, keywords):
            fields |= _extended(fields, "endo", "auxiliary variables", statement)
        if statement.keyword in _ADD_PARAMETERS or any(it.name == "dsge_var" for it in statement.options):
            fields |= _extended(fields, "param", "parameters", statement)
    return fields


def _adds_variables(statement: DsgeStatement, keywords: dict[str, str]) -> bool:
    """Dynare leaves a variable one lead and one lag, and a shock none."""
    if not isinstance(statement, Equations):
        return statement.keyword in _ADD_VARIABLES
    longest = {"var": 1, "varexo": 0}
    shifts = ((keywords.get(name, ""), periods) for name, periods in statement.shifts)
    return statement.is_rewritten or any(periods > longest.get(kind, periods) for kind, periods in shifts)


def _extended(fields: dict[str, Field], prefix: str, what: str, cause: DsgeStatement) -> dict[str, Field]:
    reason = f"Dynare may add {what} of its own to `M_` for this line"
    changed: dict[str, Field] = {f"{prefix}_nbr": UnknownSymbols(reason, cause.position)}
    for name in (f"{prefix}_names", f"{prefix}_names_long"):
        if isinstance(declared := fields[name], list):
            changed[name] = UnknownSymbols(reason, cause.position, tuple(declared))
    return changed
