"""Parsing an expression by precedence climbing, and checking the kinds of its operands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.base.expressions import operations as ops
from kohdesign.base.expressions.expression import Call, Comparison, Expression, Kind, Variable
from kohdesign.base.expressions.tokens import Token, mistake, normalised, tokens
from kohdesign.base.names import unknown

MAX_DEPTH = 100
MAX_STEPS = 5_000


def parse_expression(
    text: str, names: Iterable[str], levels: Mapping[str, Sequence[str]] | None = None
) -> Expression:
    """Parse a formula or a condition over `names`, or raise InputError with the cause.

    `levels` gives the levels of the categorical inputs among the names. Such an input can be
    compared with a quoted level, and calculated with if all its levels are numbers.
    """
    variables = {normalised(n): Variable(n, tuple((levels or {}).get(n, ()))) for n in names}
    parser = _Parser(normalised(text), variables)
    whole = parser.expression()
    parser.expect("end")
    return replace(parser.number(whole) if whole.kind == "level" else whole, text=text.strip())


class _Parser:
    def __init__(self, text: str, variables: Mapping[str, Variable]) -> None:
        self.text, self.variables = text, variables
        self.tokens = tokens(text, variables)
        self.last = self.next = next(self.tokens)
        self.depth = 0

    def expression(self, loosest: int = ops.OR) -> Expression:
        """Parse as far as the first operator whose precedence is below `loosest`."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.mistake(f"it is nested more than {MAX_DEPTH} deep")
        start = self.next.start
        left = self.operand()
        while (precedence := self.precedence()) >= loosest:
            if precedence == ops.COMPARISON:
                left = self.chain(start, left)
                continue
            function = ops.OPERATORS[self.take().text][1]
            # A power groups to the right, and its exponent may have a sign.
            right = self.expression(ops.SIGN if precedence == ops.POWER else precedence + 1)
            if precedence > ops.AND:
                left = self.call(start, Call(function, 2), self.number(left), self.number(right))
            elif precedence == ops.AND:
                left = self.both(start, self.condition(left), self.condition(right))
            else:
                sides = self.condition(left), self.condition(right)
                left = self.call(start, Call(function, 2), *sides, kind="condition")
        self.depth -= 1
        return left

    def operand(self) -> Expression:
        token = self.take()
        match token.kind, token.text:
            case "number", digits:
                return Expression(digits, "number", (float(digits),))
            case "level", level:
                return Expression(self.since(token.start), "level", (level,))
            case "name", name if self.at("(") and (
                name in ops.FUNCTIONS or name not in {*self.variables, *ops.CONSTANTS}
            ):
                return self.function(token)
            case "name", _:
                return self.name(token)
            case "symbol", "(":
                inner = self.expression()
                self.expect(")")
                return inner
            case "symbol", "-" | "+" as sign:
                call = Call(np.negative if sign == "-" else np.positive, 1)
                return self.call(token.start, call, self.number(self.expression(ops.SIGN)))
            case "symbol", "not":
                inner = self.condition(self.expression(ops.NOT))
                return self.call(token.start, Call(np.logical_not, 1), inner, kind="condition")
        place = f"before {token.text!r}" if token.text else "at the end"
        raise self.mistake(f"a number or a name is missing {place}")

    def name(self, token: Token) -> Expression:
        if variable := self.variables.get(token.text):
            return Expression(token.text, "level" if variable.levels else "number", (variable,))
        if token.text in ops.CONSTANTS:
            return Expression(token.text, "number", (ops.CONSTANTS[token.text],))
        if token.text in ops.FUNCTIONS:
            raise self.mistake(f"{token.text!r} is a function; write {token.text}(…)")
        if any(token.text in variable.levels for variable in self.variables.values()):
            raise self.mistake(f'a level needs quotation marks; write "{token.text}"')
        raise self.mistake(unknown("name", token.text, self.variables))

    def function(self, token: Token) -> Expression:
        if (name := token.text) not in ops.FUNCTIONS:
            raise self.mistake(unknown("function", name, ops.FUNCTIONS))
        call, arguments = ops.FUNCTIONS[name], list[Expression]()
        while not arguments or self.at(","):
            self.take()
            convert = self.condition if name == "where" and not arguments else self.number
            arguments.append(convert(self.expression()))
        self.expect(")")
        while name in ops.OF_TWO_OR_MORE and len(arguments) > 2:
            arguments[:2] = [self.call(token.start, call, *arguments[:2])]
        if len(arguments) != call.arguments:
            takes = f"{call.arguments}{' or more' * (name in ops.OF_TWO_OR_MORE)}"
            raise self.mistake(
                f"{name} takes {takes} in its brackets, but has {len(arguments)}", token
            )
        return self.call(token.start, call, *arguments)

    def chain(self, start: int, left: Expression) -> Expression:
        """Parse one or more comparisons: `a < b <= c` means `a < b and b <= c`."""
        whole, link_start = None, start
        while self.precedence() == ops.COMPARISON:
            operator, right_start = self.take().text, self.next.start
            right = self.expression(ops.SUM)
            if left.kind == right.kind == "level" and operator in ("==", "!="):
                a, b = self.level(left, right), self.level(right, left)
            else:
                a, b = self.number(left), self.number(right)
            call = Call(ops.OPERATORS[operator][1], 2)
            link = self.call(link_start, call, a, b, kind="condition")
            link = replace(link, comparison=Comparison(a, operator, b))
            whole = link if whole is None else self.both(start, whole, link)
            left, link_start = right, right_start
        assert whole is not None
        return whole

    def both(self, start: int, left: Expression, right: Expression) -> Expression:
        joined = self.call(start, Call(np.logical_and, 2), left, right, kind="condition")
        return replace(joined, conjuncts=left.clauses + right.clauses)

    def call(
        self, start: int, call: Call, *arguments: Expression, kind: Kind = "number"
    ) -> Expression:
        steps = sum((argument.steps for argument in arguments), ())
        if len(steps) >= MAX_STEPS:
            raise self.mistake(f"it has more than {MAX_STEPS:,} numbers, names and operations")
        return Expression(self.since(start), kind, (*steps, call))

    def number(self, operand: Expression) -> Expression:
        """Take a condition as 0 or 1, and levels that are all numbers as those numbers."""
        if operand.kind == "number":
            return operand
        if operand.kind == "level":
            [step] = operand.steps
            try:
                ops.as_float(step.levels if isinstance(step, Variable) else "text")
            except ValueError:
                raise self.mistake(
                    f"{operand.text} is not a number; compare an input that has levels with a "
                    "quoted level, by == or !="
                ) from None
        return Expression(operand.text, "number", (*operand.steps, Call(ops.as_float, 1)))

    def condition(self, operand: Expression) -> Expression:
        if operand.kind != "condition":
            raise self.mistake(
                f"{operand.text} is neither true nor false; write a comparison, as in x > 0"
            )
        return operand

    def level(self, operand: Expression, other: Expression) -> Expression:
        """Respell a quoted level as the input that it is compared with has it."""
        [level], [variable] = operand.steps, other.steps
        if not isinstance(level, str) or not isinstance(variable, Variable):
            return operand
        for known in variable.levels:
            if normalised(known).strip().casefold() == level.strip().casefold():
                return replace(operand, steps=(known,))
        raise self.mistake(unknown("level", level, variable.levels))

    def precedence(self) -> int:
        """The precedence of the next token, or 0 if it is no operator."""
        return ops.OPERATORS.get(self.next.text, (0,))[0] if self.next.kind == "symbol" else 0

    def at(self, symbol: str) -> bool:
        return self.next[:2] == ("symbol", symbol)

    def take(self) -> Token:
        self.last, self.next = self.next, next(self.tokens, self.next)
        return self.last

    def since(self, start: int) -> str:
        return self.text[start : self.last.end]

    def expect(self, wanted: str) -> None:
        """Take a closing bracket, or the `end`."""
        found = self.take()
        if (found.text if found.kind == "symbol" else found.kind) == wanted:
            return
        raise self.mistake(
            "a bracket is never closed"
            if found.kind == "end"
            else {
                ")": "this bracket was never opened",
                ",": "a comma only separates a function's values; write decimals with a point",
            }.get(found.text, f"an operator such as * is missing before {found.text!r}")
        )

    def mistake(self, cause: str, token: Token | None = None) -> InputError:
        return mistake(self.text, (token or self.last).start, cause)
