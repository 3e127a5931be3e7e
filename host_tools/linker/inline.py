"""Writes small Viper helpers out where Viper calls them: a call costs more than they do."""

import ast
import copy

from host_tools.linker.program import Program, decorators, load, size, walk

_MOST_BYTES = 150  # by `size`; the machine code is then about as long as that of a call
_VIPER = ["micropython.viper"]
_ARITHMETIC = (ast.BinOp, ast.Name, ast.Constant)

Steps = list[tuple[str, ast.expr]]


def inline_helpers(program: Program) -> None:
    """For those that take and give integers, and only assign and return."""
    functions = [node for node in program.nodes() if isinstance(node, ast.FunctionDef)]
    kernels = [node for node in functions if decorators(node) == _VIPER]
    helpers = {node.name: node for node in kernels if ":" in node.name and _is_helper(node)}
    for kernel in kernels:
        _Inliner(helpers).visit(kernel)


def _is_helper(function: ast.FunctionDef) -> bool:
    *body, last = [
        each for each in function.body if not isinstance(each, ast.Pass)
    ] or function.body
    types = [function.returns, *(each.annotation for each in function.args.args)]
    if not isinstance(last, ast.Return) or not last.value or size(function) > _MOST_BYTES:
        return False
    if not all(isinstance(each, ast.Name) and each.id == "int" for each in types):
        return False
    if not all(isinstance(each, ast.Assign | ast.AugAssign) for each in body):
        return False
    parts = [part for each in function.body for part in walk(each)[1:]]
    names = (part.id for part in parts if isinstance(part, ast.Name))
    return all(isinstance(part, _ARITHMETIC) for part in parts) and ":" not in "".join(names)


def _steps(helper: ast.FunctionDef, suffix: str) -> tuple[Steps, ast.expr]:
    """Its assignments and its result, with `suffix` on each variable."""
    steps: Steps = []
    for statement in copy.deepcopy(helper.body):
        for node in walk(statement):
            if isinstance(node, ast.Name):
                node.id = _local(node.id, suffix)
        match statement:
            case ast.Assign([ast.Name(first), *others], value):
                steps += [(first, value), *((ast.unparse(each), load(first)) for each in others)]
            case ast.AugAssign(ast.Name(name), op, value):
                steps.append((name, ast.BinOp(load(name), op, value)))
            case ast.Return(ast.expr() as result):
                break
    return steps, result


def _local(name: str, suffix: str) -> str:
    return "_" + name.replace("#", "parameter") + suffix


class _Inliner(ast.NodeTransformer):
    def __init__(self, helpers: dict[str, ast.FunctionDef]) -> None:
        self._helpers = helpers
        self._depth = 0

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("int"), [ast.Call(ast.Name(name), given, [])]) if (
                name in self._helpers and len(given) == len(self._helpers[name].args.args)
            ):
                return self._written_out(self._helpers[name], given)
        return self.generic_visit(node)

    def _written_out(self, helper: ast.FunctionDef, given: list[ast.expr]) -> ast.expr:
        """One expression, which may stand anywhere. The assignments make up a term that is 0."""
        self._depth += 1
        suffix = f"_inlined{self._depth}"
        values = [ast.Call(load("int"), [self.visit(each)], []) for each in given]
        self._depth -= 1
        steps, result = _steps(helper, suffix)
        names = (_local(each.arg, suffix) for each in helper.args.args)
        total: ast.expr = ast.Constant(0)
        for name, value in (*zip(names, values), *steps):
            assigned = ast.NamedExpr(ast.Name(name, ast.Store()), value)
            total = ast.BinOp(total, ast.BitAnd(), assigned)
        return ast.BinOp(total, ast.Add(), result)
