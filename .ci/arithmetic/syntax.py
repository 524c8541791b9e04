"""Reads the LLVM IR that rustc emits, as far as the arithmetic needs it."""

import re
from dataclasses import dataclass
from functools import cache

from symbolic import Unproved


@dataclass(frozen=True)
class Type:
    """An integer or pointer of `width` bits; or a vector, array or structure of `parts`."""

    width: int
    parts: tuple["Type", ...] = ()


# A name, a constant, the parts of an aggregate, or a name and an offset.
Operand = str | int | list["Operand"] | tuple[str, int]

# What only promises something about a value. Nothing here relies on such a promise.
HINTS = re.compile(
    r"\b(?:range|captures|initializes|dereferenceable\w*|sret)\((?:[^()]|\([^()]*\))*\)"
    r"|,? align \d+|, ![\w.]+ !\d+| #\d+"
    r"|(?<![%@.\w])(?:tail|fastcc|nuw|nsw|nusw|exact|disjoint|nneg|samesign|inbounds|volatile|noalias"
    r"|noundef|nonnull|readonly|readnone|writeonly|writable|zeroext|signext|dead_on_\w+|returned"
    r"|sideeffect|alignstack|inteldialect)(?![.\w])"
)
TOKEN = re.compile(r'[%@]?"[^"]*"|[-%@.$\w]+|[^\s,]')


class Line:
    """Tokens, which are taken from the front."""

    def __init__(self, module: "Module", text: str) -> None:
        self.module = module
        self.tokens = TOKEN.findall(HINTS.sub("", text))[::-1]

    def take(self) -> str:
        return str(self.tokens.pop())

    def accept(self, *tokens: str) -> bool:
        return bool(self.tokens) and self.tokens[-1] in tokens and bool(self.take())

    def type(self) -> Type:
        token = self.take()
        if token in ("<", "["):
            count, _, part, _ = int(self.take()), self.take(), self.type(), self.take()
            return Type(count * part.width, (part,) * count)
        if token == "{":
            parts = []
            while not self.accept("}"):
                parts.append(self.type())
            return Type(sum(part.width for part in parts), tuple(parts))
        if token in self.module.types:
            return Line(self.module, self.module.types[token]).type()
        named = {"ptr": self.module.pointer, "void": 0, "label": 0}
        return Type(named[token] if token in named else int(token.removeprefix("i")))

    def operand(self, type: Type) -> Operand:
        token = self.take()
        if token[0] in "%@":
            return token
        if token in ("<", "[", "{", "splat", "getelementptr"):
            is_call = token[0].isalpha() and self.accept("(")
            if token == "getelementptr" and self.type() != Type(8):
                raise Unproved("a constant address is not in bytes")
            parts = [part for _, part in self.items(")" if is_call else ">]}")]
            if token == "getelementptr":
                return str(parts[0]), int(str(parts[1]))
            return parts * len(type.parts) if is_call else parts
        # The compiler leaves a value undefined only where no result depends on it.
        if token in ("zeroinitializer", "null", "false", "poison", "undef"):
            return [0] * len(type.parts) if type.parts else 0
        return 1 if token == "true" else int(token) % (1 << type.width)

    def typed(self) -> tuple[Type, Operand]:
        type = self.type()
        return type, self.operand(type)

    def items(self, ends: str) -> list[tuple[Type, Operand]]:
        items = []
        while self.tokens and not self.accept(*ends):
            items.append(self.typed())
        return items


@dataclass
class Instruction:
    result: str
    name: str
    # A comparison's relation, or what is called.
    detail: str
    # What is loaded, allocated, counted in, converted to or returned.
    type: Type
    operands: list[tuple[Type, Operand]]


@dataclass
class Function:
    parameters: list[str]
    blocks: dict[str, list[str]]


class Module:
    def __init__(self, text: str) -> None:
        self.pointer = 32 if re.search(r'^target datalayout = ".*-p:32:', text, re.M) else 64
        self.types: dict[str, str] = dict(re.findall(r"^(%.*) = type (.*)", text, re.M))
        pattern = r'^(@\S+) = [\w ]*constant \[\d+ x i8\] c"(.*)"'
        self.constants: dict[str, str] = dict(re.findall(pattern, text, re.M))
        self.functions: dict[str, Function] = {}
        for name, head, body in re.findall(
            r"^define [^@]*(@[^(]+)(.*)\n((?:.*\n)*?)\}", text, re.M
        ):
            body = re.sub(r"(?m)^;.*| +; preds.*|\n  +(?=i\d+ -?\d+, label|\]$)", " ", body)
            pieces = re.split(r"(?m)^(\S+):", body)
            blocks = {
                f"%{label}": [line for line in lines.splitlines() if line.strip()]
                for label, lines in zip(pieces[1::2], pieces[2::2], strict=True)
            }
            parameters = re.findall(r'(%[-.$\w]+|%"[^"]*")[,)]', HINTS.sub("", head))
            self.functions[name] = Function(parameters, blocks)
        self.instruction = cache(self.parse)

    def parse(self, text: str) -> Instruction:
        line = Line(self, text)
        result = line.take() if line.tokens[-2:-1] == ["="] else ""
        line.accept("=")
        name, detail, type = line.take(), "", Type(0)
        if name == "icmp":
            detail = line.take()
        if name in ("load", "alloca", "getelementptr", "call", "phi") or text.endswith("ret void"):
            type = line.type()
        if name == "call":
            detail = line.take()
            if detail == "asm":
                detail, _ = "asm " + line.take(), line.take()
            line.take()
        operands = []
        while line.tokens and not line.accept(")"):
            if line.accept("to"):
                type = line.type()
            elif name == "phi":
                line.take()
                operands += [(type, line.operand(type)), (Type(0), line.take())]
                line.take()
            elif name == "switch" and line.accept("[", "]"):
                continue
            elif line.accept("metadata"):
                break
            elif operands and (name in TWO_OF_A_TYPE or line.tokens[-1].isdigit()):
                operands.append((operands[0][0], line.operand(operands[0][0])))
            else:
                operands.append(line.typed())
        return Instruction(result, name, detail, type, operands)


TWO_OF_A_TYPE = {
    "add",
    "sub",
    "mul",
    "udiv",
    "urem",
    "and",
    "or",
    "xor",
    "shl",
    "lshr",
    "ashr",
    "icmp",
}
