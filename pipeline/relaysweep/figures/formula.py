"""A user's formula. It is arithmetic on named numbers, and is never run as a program."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError, unknown

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("abs", "exp", "expm1", "log", "log1p", "log2", "log10", "sqrt")
}
_FUNCTIONS |= {name: getattr(special, name) for name in ("erf", "erfc", "factorial", "gamma")}
_FUNCTIONS |= {"ln": np.log, "min": np.minimum, "max": np.maximum, "gammainc": special.gammainc}
_FUNCTIONS |= {"gammaincc": special.gammaincc, "binom": special.binom, "comb": special.binom}
# Bessel functions and exponential integrals, by SciPy's names and by MATLAB's.
for _kind in "ijky":
    _FUNCTIONS |= {name: getattr(special, name) for name in (f"{_kind}0", f"{_kind}1", f"{_kind}v")}
    _FUNCTIONS[f"bessel{_kind}"] = _FUNCTIONS[f"{_kind}v"]
_FUNCTIONS |= dict.fromkeys(["e1", "exp1", "expint"], special.exp1)
_FUNCTIONS |= dict.fromkeys(["ei", "expi"], special.expi)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_LONGEST, _MOST_STEPS = 500, 200_000


class Formula:
    def __init__(self, text: str) -> None:
        self.text = text
        # MATLAB's spellings too.
        plain = text.strip().replace("\u2212", "-").replace(".^", "^").replace("^", "**")
        plain = plain.replace(".*", "*").replace("./", "/")
        try:
            if len(plain) > _LONGEST:
                raise SyntaxError
            self._tree = ast.parse(plain, mode="eval").body
        except (SyntaxError, ValueError):
            raise self._unreadable() from None
        self.names = {node.id for node in ast.walk(self._tree) if isinstance(node, ast.Name)}

    def __call__(self, variables: Mapping[str, Any]) -> Floats:
        self._steps = 0
        with np.errstate(all="ignore"):
            return np.asarray(self._value(self._tree, {**_CONSTANTS, **variables}), float)

    def _value(self, node: ast.expr, variables: Mapping[str, Any]) -> Any:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise InputError(f"the sums in {self.text!r} have too many terms. Take fewer.")
        match node:
            case ast.Constant(value=int() | float() as value):
                return np.float64(str(value + 0))  # by way of text, a huge integer is infinite
            case ast.Name(id=name):
                if name not in variables:
                    raise unknown(f"variable in {self.text!r}:", name, variables)
                return np.asarray(variables[name], float)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._value(operand, variables))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](*(self._value(own, variables) for own in (left, right)))
            case ast.Call(func=ast.Name(id="sum"), args=arguments, keywords=[]):
                return self._sum(arguments, variables)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                name = name.lower()  # papers write K1 and E1
                if name not in _FUNCTIONS:
                    raise unknown(f"function in {self.text!r}:", name, _FUNCTIONS)
                count = getattr(_FUNCTIONS[name], "nin", 1)
                if len(arguments) != count:
                    raise InputError(
                        f"in {self.text!r}, {name} takes {count}. Check its arguments."
                    )
                return _FUNCTIONS[name](*(self._value(own, variables) for own in arguments))
        raise self._unreadable()

    def _sum(self, arguments: list[ast.expr], variables: Mapping[str, Any]) -> Any:
        if len(arguments) != 4 or not isinstance(index := arguments[0], ast.Name):
            raise InputError(f"in {self.text!r}, write a sum as sum(k, 0, N, term).")
        first, last = (self._value(end, variables) for end in arguments[1:3])
        total, k = np.zeros(()), np.ceil(np.min(first))
        while k <= np.max(last):
            term = self._value(arguments[3], {**variables, index.id: k})
            total, k = total + np.where((first <= k) & (k <= last), term, 0.0), k + 1
        return total

    def _unreadable(self) -> InputError:
        return InputError(
            f"{self.text[:80]!r} is neither a file nor a formula. "
            "Check the path, or write arithmetic such as log2(1 + snr) / 2."
        )
