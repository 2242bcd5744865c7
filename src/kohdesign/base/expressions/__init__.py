"""The small language of formulas and constraints, such as `sqrt(2 * height / g)`.

It has numbers, names, `+ - * /`, powers (`^` or `**`), comparisons and chains of them, `and`, `or`,
`not`, the functions of `operations.FUNCTIONS`, `pi` and `e`, and quoted levels. Precedence is
Python's. A name may stand between backticks. Nothing is handed to Python to run.
"""

from kohdesign.base.expressions.expression import Comparison, Expression
from kohdesign.base.expressions.parser import parse_expression

__all__ = ["Comparison", "Expression", "parse_expression"]
