"""Runs LLVM IR on words that may be symbolic. Every branch and address must be public."""

import re
from collections.abc import Callable, Iterable

from intrinsics import Value, across_lanes, in_one_lane, public
from symbolic import Unproved, variable
from syntax import TWO_OF_A_TYPE, Instruction, Module, Operand, Type
from words import Bits, Word, binary, bits_of, compare, select, word_of

# These compute nothing. Assembly that is only a comment hands its operand back.
IDLE = re.compile(r"@llvm\.(lifetime|assume|prefetch|experimental\.noalias)")
EMPTY_ASSEMBLY = re.compile(r'asm "(|(#|@|//) \$\{0(:\w)?\}|/\* \$\{0(:\w)?\} \*/)"')


def lanes(value: Value) -> tuple[Word, ...]:
    return value if isinstance(value, tuple) else (value,)


def lane_width(type: Type) -> int:
    return type.parts[0].width if type.parts else type.width


def each_lane(operation: Callable[..., Value], values: Iterable[Value]) -> Value:
    """A single word goes with every lane."""
    values = list(values)
    count = max(len(lanes(value)) for value in values)
    if not any(isinstance(value, tuple) for value in values):
        return operation(*values)
    spread = [value if isinstance(value, tuple) else (value,) * count for value in values]
    return tuple(lanes(operation(*words))[0] for words in zip(*spread, strict=True))


def flatten(value: Value, type: Type) -> Bits:
    return [bit for word in lanes(value) for bit in bits_of(word, lane_width(type))]


def shape(bits: Bits, type: Type) -> Value:
    width = lane_width(type)
    words = tuple(word_of(bits[at : at + width]) for at in range(0, type.width, width))
    return words if type.parts else words[0]


class Machine:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.memory: dict[int, Bits] = {}
        self.constants: dict[str, int] = {}
        self.free = 1 << 20

    def allocate(self, size: int) -> int:
        start, self.free = self.free, self.free + (size + 127) // 64 * 64
        return start

    def store(self, address: int, bits: Bits) -> None:
        bits = bits + [0] * (-len(bits) % 8)
        self.memory.update((address + at // 8, bits[at : at + 8]) for at in range(0, len(bits), 8))

    def load(self, address: int, size: int) -> Bits:
        for at in range(address, address + size):
            if at not in self.memory:
                self.memory[at] = bits_of(variable(0, 255, 0, is_input=True), 8)
        return [bit for at in range(address, address + size) for bit in self.memory[at]]

    def address_of(self, name: str) -> int:
        if name not in self.constants:
            # A constant that is not plain bytes could hold anything.
            text = re.findall(r"\\\\|\\..|.", self.module.constants.get(name, ""))
            data = [int(byte[1:], 16) if len(byte) == 3 else ord(byte[0]) for byte in text]
            self.constants[name] = self.allocate(len(data) + 4096)
            self.store(self.constants[name], [bit for byte in data for bit in bits_of(byte, 8)])
        return self.constants[name]

    def value(self, names: dict[str, Value], type: Type, operand: Operand) -> Value:
        match operand:
            case int():
                return operand
            case str():
                return names[operand] if operand[0] == "%" else self.address_of(operand)
            case list():
                pairs = zip(type.parts, operand, strict=True)
                return tuple(lanes(self.value(names, *pair))[0] for pair in pairs)
            case (name, offset):
                return (self.address_of(name) + offset) % (1 << self.module.pointer)

    def call(self, name: str, arguments: list[Value]) -> Value:
        function = self.module.functions[name]
        names = dict(zip(function.parameters, arguments, strict=True))
        last, label = "", next(iter(function.blocks))
        while True:
            block = [self.module.instruction(text) for text in function.blocks[label]]
            joins = [step for step in block if step.name == "phi"]
            chosen = [step.operands[step.operands.index((Type(0), last)) - 1] for step in joins]
            values = [self.value(names, *operand) for operand in chosen]
            names.update((step.result, value) for step, value in zip(joins, values, strict=True))
            for step in block[len(joins) : -1]:
                values = [self.value(names, *operand) for operand in step.operands]
                names[step.result] = self.run(step, values)
            end, operands = block[-1].name, block[-1].operands
            if end == "ret":
                return self.value(names, *operands[0]) if operands else 0
            if end not in ("br", "switch"):
                raise Unproved(f"{end} is reached")
            target = operands[0]
            if len(operands) > 1:
                choice = public(self.value(names, *operands[0]), operands[0][0].width)
                cases = {
                    case[1]: to for case, to in zip(operands[2::2], operands[3::2], strict=False)
                }
                target = operands[2 - choice] if end == "br" else cases.get(choice, operands[1])
            last, label = label, str(target[1])

    def run(self, step: Instruction, values: list[Value]) -> Value:
        types = [type for type, _ in step.operands]
        width = lane_width(types[0]) if types else 0
        match step.name:
            case "icmp":
                return each_lane(lambda a, b: compare(step.detail, a, b, width), values)
            case name if name in TWO_OF_A_TYPE:
                return each_lane(lambda a, b: binary(name, a, b, width), values)
            case "select":
                return each_lane(lambda c, a, b: select(c, a, b, lane_width(types[1])), values)
            case "zext" | "sext" | "trunc" | "ptrtoint" | "inttoptr":

                def resize(word: Word) -> Word:
                    bits, new = bits_of(word, width), lane_width(step.type)
                    return word_of((bits + [bits[-1] if step.name == "sext" else 0] * new)[:new])

                return each_lane(resize, values)
            case "bitcast":
                return shape(flatten(values[0], types[0]), step.type)
            case "freeze":
                return values[0]
            case "extractelement" | "extractvalue":
                return lanes(values[0])[public(values[1])]
            case "insertelement" | "insertvalue":
                words, at = lanes(values[0]), public(values[2])
                return (*words[:at], lanes(values[1])[0], *words[at + 1 :])
            case "shufflevector":
                words = lanes(values[0]) + lanes(values[1])
                return tuple(words[public(at)] for at in lanes(values[2]))
            case "alloca" if not values:
                return self.allocate(step.type.width // 8)
            case "getelementptr":
                address, type = public(values[0]), Type(0, (step.type,))
                for index, index_type in zip(values[1:], types[1:], strict=True):
                    if len(set(type.parts)) > 1 or index_type.width != self.module.pointer:
                        raise Unproved("this address has no model")
                    type = type.parts[0]
                    address += public(index) * type.width // 8
                return address % (1 << self.module.pointer)
            case "load":
                return shape(self.load(public(values[0]), -(-step.type.width // 8)), step.type)
            case "store":
                self.store(public(values[1]), flatten(values[0], types[0]))
                return 0
            case "call":
                return self.dispatch(step.detail, values, types)
        raise Unproved(f"{step.name} has no model")

    def dispatch(self, callee: str, values: list[Value], types: list[Type]) -> Value:
        if callee in self.module.functions:
            return self.call(callee, values)
        if IDLE.match(callee) or EMPTY_ASSEMBLY.fullmatch(callee):
            return values[0] if values else 0
        if not callee.startswith("@llvm."):
            raise Unproved(f"{callee} is called")
        name = re.sub(r"(\.(v\d+)?[ip]\d+)+$", "", callee.removeprefix("@llvm."))
        if name in ("memcpy", "memmove", "memset"):
            size = public(values[2])
            is_fill = name == "memset"
            bits = (
                flatten(values[1], Type(8)) * size
                if is_fill
                else self.load(public(values[1]), size)
            )
            self.store(public(values[0]), bits)
            return 0
        if name in ("masked.load", "masked.store"):
            is_load = name == "masked.load"
            address, type = public(values[not is_load]), types[2 * is_load]
            old = shape(self.load(address, type.width // 8), type)
            choices = [values[1], old, values[2]] if is_load else [values[2], values[0], old]
            new = each_lane(lambda mask, a, b: a if public(mask, 1) else b, choices)
            if not is_load:
                self.store(address, flatten(new, type))
            return new
        width = lane_width(types[0])
        if whole := across_lanes(name):
            return whole([lanes(value) for value in values], width)
        return each_lane(lambda *words: in_one_lane(name, list(words), width), values)
