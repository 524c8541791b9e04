"""Exact integers that depend on a function's inputs.

A number is a polynomial in integer variables, with an interval. A variable is an input, a slice
of one, or a quotient by a power of two. So nothing is approximated: a carry that the code drops
stays in its result as a quotient that does not cancel.

Each variable also has a sample value, so that one run can be compared with the real code.
"""

import math
import subprocess
from dataclasses import dataclass, field

# A monomial is its variables' numbers, in order.
Polynomial = dict[tuple[int, ...], int]
Terms = frozenset[tuple[tuple[int, ...], int]]

# The kind of number to solve over, how many steps back from the goal facts are taken (0 for all
# facts), and the seconds allowed. What no reals can do, no integers can; that is quicker to show.
Try = tuple[str, int, int]
THOROUGH = (("Real", 100, 10), ("Int", 3, 2), ("Real", 0, 10), ("Int", 100, 60))


class Unproved(Exception):
    pass


@dataclass(eq=False)
class Number:
    terms: Polynomial
    low: int
    high: int
    sample: int
    is_input: bool = False
    # If it is a sum, what was added: taking one away gives the other, with its interval.
    addends: tuple["Number", ...] = ()

    def __add__(self, other: "Number") -> "Number":
        longer, shorter = sorted([self.terms, other.terms], key=len, reverse=True)
        terms = dict(longer)
        add_to(terms, shorter, 1)
        total = Number(
            terms, self.low + other.low, self.high + other.high, self.sample + other.sample
        )
        total.addends = tuple(Number(x.terms, x.low, x.high, x.sample) for x in (self, other))
        return total.tightened() if total.low < 0 and len(terms) < 64 else total

    def __mul__(self, other: "Number") -> "Number":
        terms: Polynomial = {}
        for monomial, coefficient in self.terms.items():
            part = {tuple(sorted(monomial + key)): value for key, value in other.terms.items()}
            add_to(terms, part, coefficient)
        ends = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return Number(terms, min(ends), max(ends), self.sample * other.sample)

    def __sub__(self, other: "Number") -> "Number":
        for part, rest in zip(self.addends, self.addends[::-1], strict=True):
            if part.terms == other.terms:
                return rest
        return self + other.times(-1)

    def times(self, factor: int) -> "Number":
        return self if factor == 1 else constant(factor) * self

    def tightened(self) -> "Number":
        """Terms that have cancelled no longer widen the interval."""
        whole = from_terms(self.terms)
        return Number(self.terms, max(self.low, whole.low), min(self.high, whole.high), self.sample)


def add_to(terms: Polynomial, others: Polynomial, factor: int) -> None:
    for monomial, coefficient in others.items():
        terms[monomial] = terms.get(monomial, 0) + factor * coefficient
        if not terms[monomial]:
            del terms[monomial]


def constant(value: int) -> Number:
    return Number({(): value} if value else {}, value, value, value)


@dataclass
class Knowledge:
    """All that is known in one run."""

    variables: list[Number] = field(default_factory=list)
    # Each of these lies in its interval. They are filed under their newest variable.
    facts: dict[int, list[Number]] = field(default_factory=dict)
    quotients: dict[tuple[Terms, int], Number] = field(default_factory=dict)
    products: dict[frozenset[Terms], Number] = field(default_factory=dict)
    # A slice of an input stays one variable until the end, so that intervals stay tight.
    slices: dict[Terms, Number] = field(default_factory=dict)
    meanings: dict[int, Number] = field(default_factory=dict)


known = Knowledge()


def forget() -> None:
    global known
    known = Knowledge()


def variable(low: int, high: int, sample: int, is_input: bool = False) -> Number:
    assert low <= sample <= high, "an interval is wrong"
    known.variables.append(Number({(len(known.variables),): 1}, low, high, sample, is_input))
    return known.variables[-1]


def variables_of(number: Number) -> set[int]:
    return {index for monomial in number.terms for index in monomial}


def note(number: Number, low: int, high: int) -> None:
    assert low <= number.sample <= high, "a fact is wrong"
    fact = Number(number.terms, low, high, number.sample)
    known.facts.setdefault(max(variables_of(number), default=-1), []).append(fact)


def from_terms(terms: Polynomial) -> Number:
    low = high = sample = 0
    for monomial, coefficient in terms.items():
        least = most = value = coefficient
        for index in monomial:
            factor = known.variables[index]
            ends = (least * factor.low, least * factor.high, most * factor.low, most * factor.high)
            least, most, value = min(ends), max(ends), value * factor.sample
        low, high, sample = low + least, high + most, sample + value
    return Number(terms, low, high, sample)


def quotient(number: Number, bits: int, is_comparison: bool = False) -> Number:
    """The floor of number / 2^bits. Equal remainders get the same variable, so that they cancel."""
    if bits == 0:
        return number
    whole: Polynomial = {}
    rest: Polynomial = {}
    for monomial, coefficient in number.terms.items():
        (rest if coefficient % (1 << bits) else whole)[monomial] = coefficient
    whole = {monomial: coefficient >> bits for monomial, coefficient in whole.items()}
    low, high, sample = number.low >> bits, number.high >> bits, number.sample >> bits
    key = (frozenset(rest.items()), bits)
    if low == high:
        if key not in known.quotients:
            known.quotients[key] = constant(low) - from_terms(whole)
        return constant(low)
    if key not in known.quotients:
        part = from_terms(rest)
        least, most = part.low >> bits, part.high >> bits
        if not whole:
            least, most = max(least, low), min(most, high)
        # A carry is found as `sum < a`, and `sum - a` may be small in a way that no interval shows.
        if is_comparison and is_within(part, 0, (1 << bits) - 1, THOROUGH[:1]):
            least = most = 0
        above = constant(least) if least == most else variable(least, most, part.sample >> bits)
        note(part - above.times(1 << bits), 0, (1 << bits) - 1)
        known.quotients[key] = above
    add_to(whole, known.quotients[key].terms, 1)
    return Number(whole, low, high, sample).tightened()


def piece(number: Number, start: int, end: int) -> Number:
    """Bits `start` up to `end`, in two's complement."""
    above, top = quotient(number, start), quotient(number, end)
    result = above - top.times(1 << end - start)
    if top.low == top.high:
        return result
    result = Number(result.terms, 0, (1 << end - start) - 1, result.sample)
    if not number.is_input:
        return result
    key = frozenset(result.terms.items())
    if key not in known.slices:
        known.meanings[len(known.variables)] = result
        known.slices[key] = variable(0, result.high, result.sample)
        note(known.slices[key] - result, 0, 0)
    return known.slices[key]


def both(a: Number, b: Number) -> Number:
    """The product of two bits, by facts that are linear."""
    key = frozenset(frozenset(bit.terms.items()) for bit in (a, b))
    if key not in known.products:
        product = known.products[key] = variable(0, 1, a.sample * b.sample)
        for slack in (a - product, b - product, product + constant(1) - a - b):
            note(slack, 0, 1)
    return known.products[key]


def remainder(number: Number, modulus: int) -> Number:
    """A number with the same remainder, in which all has cancelled that can."""
    terms: Polynomial = {}
    for monomial, coefficient in number.terms.items():
        meanings = (known.meanings.get(index, known.variables[index]) for index in monomial)
        add_to(terms, math.prod(meanings, start=constant(1)).terms, coefficient)
    half = modulus // 2
    least = {monomial: (value + half) % modulus - half for monomial, value in terms.items()}
    return from_terms({monomial: value for monomial, value in least.items() if value})


def is_within(number: Number, low: int, high: int, tries: tuple[Try, ...] = THOROUGH) -> bool:
    """True only if that holds for all inputs. What the interval leaves open goes to Z3."""
    if low <= number.low and number.high <= high:
        return True
    if not low <= number.sample <= high:
        return False
    # The next values beyond the bounds are whole steps away, which the reals would not know.
    varying = {monomial: value for monomial, value in number.terms.items() if monomial}
    step, offset = math.gcd(*varying.values()) or 1, number.terms.get((), 0)
    scaled = total({monomial: value // step for monomial, value in varying.items()})
    below, above = literal((low - 1 - offset) // step), literal(-((offset - high - 1) // step))
    outside = f"(or (<= {scaled} {below}) (>= {scaled} {above}))"
    return any(is_impossible(outside, number, *one) for one in tries)


def is_impossible(goal: str, number: Number, sort: str, reach: int, seconds: int) -> bool:
    facts = [] if reach else [fact for filed in known.facts.values() for fact in filed]
    seen: set[int] = set()
    new = variables_of(number)
    for _ in range(reach):
        found = [fact for index in new for fact in known.facts.get(index, [])]
        seen, facts = seen | new, facts + found
        new = {index for fact in found for index in variables_of(fact)} - seen
    # A product of variables is one more unknown, so the problem is linear.
    unknowns = sorted(
        {monomial for fact in [number, *facts] for monomial in fact.terms if monomial}
    )
    if len(unknowns) > 500:
        return False
    facts += [from_terms({monomial: 1}) for monomial in unknowns]
    script = [f"(declare-const {name(monomial)} {sort})" for monomial in unknowns]
    script += sorted({f"(assert {between(fact.terms, fact.low, fact.high)})" for fact in facts})
    script += [f"(assert {goal})", "(check-sat)"]
    solver = ["z3", "-in", f"-T:{seconds}", "smt.arith.solver=2"]
    said = subprocess.run(solver, input="\n".join(script), capture_output=True, text=True).stdout
    return said.strip() == "unsat"


def is_zero(number: Number) -> bool:
    """Neighbouring carries that cancel leave first, since a small problem is quick."""
    if len(number.terms) > 100:
        return False
    left: list[tuple[tuple[int, ...], int]] = []
    for term in sorted(number.terms.items(), key=lambda term: (abs(term[1]), term[0])):
        left.append(term)
        for group in (left[-2:], left[-3:]):
            if is_within(from_terms(dict(group)), 0, 0, THOROUGH[:2]):
                del left[-len(group) :]
                break
    return is_within(from_terms(dict(left)), 0, 0) or is_within(number, 0, 0)


def name(monomial: tuple[int, ...]) -> str:
    return "x" + "_".join(map(str, monomial)) if monomial else "1"


def literal(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def total(terms: Polynomial) -> str:
    products = (f"(* {literal(value)} {name(monomial)})" for monomial, value in terms.items())
    return f"(+ 0 0 {' '.join(products)})"


def between(terms: Polynomial, low: int, high: int) -> str:
    return f"(<= {literal(low)} {total(terms)} {literal(high)})"
