"""Parts rare functions into a stub, which may stay in the heap, and a body that it loads on use."""

import ast
import copy

from host_tools.linker.methods import PRIVATE
from host_tools.linker.program import (
    LAZY,
    Definition,
    Phase,
    Program,
    assign,
    calls_super,
    functions_of,
    is_machine_code,
    load,
    makes_closure,
    size,
    walk,
)

BODY = "'"  # ends the symbol of a body
_STUB_BYTES = 48
_LOCAL = "_body"


def part(program: Program) -> None:
    """A method that takes the settings is part of building a machine, and so is what it calls."""
    bodies: dict[str, tuple[Definition, Phase]] = {}
    for definition in list(program.definitions):
        node = definition.node
        for function in functions_of(node):
            if function in program.phases:
                phase, name = program.phases[function], function.name.partition(PRIVATE)[0]
                symbol = name if function is node else definition.symbols[0] + name
                in_heap = function is not node or definition.module in program.resident
                if in_heap and _is_worth_parting(function, phase):
                    is_method = "." in symbol.partition(":")[2]
                    taken = _take_body(function, symbol + BODY)
                    body = Definition(
                        definition.module, taken, [taken.name], "rare", definition.needs
                    )
                    body.phase = phase if is_method else "rare"
                    program.definitions.insert(program.definitions.index(definition) + 1, body)
                    if function is node and not function.decorator_list:
                        bodies[symbol] = body, phase
    _bypass_stubs(program, bodies)


def _bypass_stubs(program: Program, bodies: dict[str, tuple[Definition, Phase]]) -> None:
    """Bodies call each other directly, if they are bound to be loaded together."""
    for caller in program.definitions:
        for call in walk(caller.node) if caller.phase else ():
            match call:
                case ast.Call(ast.Name(name) as callee) if name in bodies:
                    body, phase = bodies[name]
                    if phase == "setup" or (body.module, "rare") == (caller.module, caller.phase):
                        callee.id += BODY


def _is_worth_parting(function: ast.FunctionDef, phase: Phase) -> bool:
    if calls_super(function) or is_machine_code(function):
        return False
    # A closure that outlives the start would keep all of the start's code in the heap.
    return phase == "rare" or (size(function) > _STUB_BYTES and not makes_closure(function))


def _take_body(function: ast.FunctionDef, symbol: str) -> ast.FunctionDef:
    """Leaves `function` as the stub."""
    own = function.args
    body = ast.FunctionDef(symbol, copy.deepcopy(own), function.body, [], lineno=0)
    values: list[ast.expr] = [load(each.arg) for each in (*own.posonlyargs, *own.args)]
    values += [ast.Starred(load(own.vararg.arg), ast.Load())] if own.vararg else []
    named = [ast.keyword(each.arg, load(each.arg)) for each in own.kwonlyargs]
    named += [ast.keyword(None, load(own.kwarg.arg))] if own.kwarg else []
    call = ast.Call(load(_LOCAL), values, named)
    function.body = [assign(_LOCAL, load(LAZY + symbol)), ast.Return(call)]
    return body
