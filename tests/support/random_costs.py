"""Writes random costs from integer and real arithmetic, near the edges where compiling differs."""

WHOLE = ["choice.start", "choice.rank", "choice.width", "len(choice.links)", "choice.links[0]"]
WHOLE += ["choice.idle[choice.links[0]].sum()", "choice.idle[choice.links[-1], choice.start - 1]"]
REAL = ["choice.length", "choice.data[1]", "choice.data[choice.rank]", "choice.data[choice.width]"]
CONSTANTS = ["0", "1", "2", "3", "7", "-1", "-2", "31", "64", "100_000", "2**31", "3**33"]
CONSTANTS += ["0.5", "-1.5", "0.1", "1e-3", "2.0", "1e18", "1e300"]
OPERATORS = ["+", "+", "-", "-", "*", "*", "*", "/", "//", "%"]
FUNCTIONS = ["abs", "int", "float", "round", "math.floor", "math.ceil", "math.sqrt", "math.log"]
FUNCTIONS += ["math.exp", "-"]


def expression(draw, depth, names):
    if depth == 0:
        return draw.choice(draw.choice([WHOLE, WHOLE, REAL, CONSTANTS, names or WHOLE]))
    a, b = (expression(draw, draw.randrange(depth), names) for _ in range(2))
    small = draw.choice(["choice.start", "choice.rank", "choice.start - 2", "2", "-1", "5"])
    forms = [f"({a} {draw.choice(OPERATORS)} {b})"] * 5 + [
        f"{draw.choice(FUNCTIONS)}({a})",
        f"{draw.choice(['min', 'max'])}({a}, {b})",
        f"(({a}) ** ({draw.choice([small, small, '0.5'])}))",
        f"(int({a}) {draw.choice(['<<', '>>', '&', '|', '^'])} ({small}))",
        f"({a} if {b} {draw.choice(['<', '>=', '=='])} {small} else {b})",
    ]
    return draw.choice(forms)


def source(draw):
    lines = [f"a = {expression(draw, 2, [])}", f"b = {expression(draw, 2, ['a'])}"]
    if draw.random() < 0.5:
        step = expression(draw, 1, ["a", "link"])
        lines += ["for link in choice.links:", f"    b {draw.choice('+-**')}= {step}"]
    # The remainder lays bare the low digits, where a wrapped or rounded number is wrong.
    result = expression(draw, 2, ["a", "b"])
    lines.append(f"return ({result} + b) % 97" if draw.random() < 0.6 else f"return {result} + b")
    return "import math\n\ndef cost(choice):\n" + "".join(f"    {line}\n" for line in lines)
