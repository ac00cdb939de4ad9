"""optlang's symbolic expressions as coefficients, and back."""

from dataclasses import dataclass, field
from typing import Any

from optlang import interface, symbolics

from sparseipm.errors import InputError


@dataclass
class Terms:
    """constant + Σ linear[x]·x + Σ quadratic[x, y]·x·y, over variables x and y. No coefficient is zero."""

    constant: float = 0.0
    linear: dict[Any, float] = field(default_factory=dict)
    quadratic: dict[tuple[Any, Any], float] = field(default_factory=dict)

    @classmethod
    def of(cls, expression: Any) -> "Terms":
        expression = symbolics.sympify(expression)
        # Expanding is slow in SymPy, and most expressions are flat sums already.
        if (terms := _flat(expression) or _flat(expression.expand())) is None:
            raise InputError(f"{expression!s:.200} is neither linear nor quadratic in optlang's variables")
        return terms

    def variables(self) -> list[Any]:
        return list(
            dict.fromkeys([*self.linear, *(variable for pair in self.quadratic for variable in pair)])
        )

    def expression(self) -> Any:
        real = symbolics.Real
        parts = [real(self.constant)] if self.constant else []
        parts += [symbolics.mul((real(value), x)) for x, value in self.linear.items()]
        parts += [real(value) * x * y for (x, y), value in self.quadratic.items()]
        return symbolics.Add(*parts)

    def without(self, variables: set[Any]) -> "Terms":
        return Terms(
            self.constant,
            {x: value for x, value in self.linear.items() if x not in variables},
            {pair: value for pair, value in self.quadratic.items() if variables.isdisjoint(pair)},
        )


def _flat(expression: Any) -> Terms | None:
    """The terms of a sum of monomials of degree two at most. None for anything else."""
    terms = Terms()
    for monomial, coefficient in expression.as_coefficients_dict().items():
        if not (value := float(coefficient)):
            continue
        if isinstance(monomial, interface.Variable):
            terms.linear[monomial] = value
        elif isinstance(monomial, int) or monomial.is_Number:
            terms.constant += value * float(monomial)
        else:
            factors = tuple(monomial.args) if monomial.is_Mul else ()
            if monomial.is_Pow and monomial.args[1].is_Number and float(monomial.args[1]) == 2:
                factors = (monomial.args[0],) * 2
            if len(factors) != 2 or not all(isinstance(factor, interface.Variable) for factor in factors):
                return None
            pair = factors[0], factors[1]
            terms.quadratic[pair] = terms.quadratic.get(pair, 0.0) + value
    return terms
