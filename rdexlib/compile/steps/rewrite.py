"""Two changes to a step's code before Numba types it: its loops can be stopped, and it can set fields."""

from typing import Any

from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.rewrites import Rewrite, register_rewrite

from rdexlib.compile.steps.fields import emptier, setter
from rdexlib.compile.steps.table import turn

# A global of each function that is part of a step: whether its `for` loops are watched, as `while` loops are.
MARK = "__step_is_edited__"
_WHILE, _FOR = 32, 1  # what a turn counts for. A watched `for` loop is often an inner one.


def _is(value: Any, operation: str) -> bool:
    return isinstance(value, ir.Expr) and value.op == operation


def _call(scope: Any, function: Any, arguments: list[Any], loc: Any) -> list[Any]:
    callee, result = scope.redefine("$step_callee", loc), scope.redefine("$step_result", loc)
    return [
        ir.Assign(ir.Global("step_callee", function, loc), callee, loc),
        ir.Assign(ir.Expr.call(callee, arguments, (), loc), result, loc),
    ]


def _with_setters(block: Any) -> list[Any]:
    """The block's statements, with each `run.name = value` as a call."""
    uses = [variable.name for statement in block.body for variable in statement.list_vars()]
    stored = {statement.value.name for statement in block.find_insts(ir.SetAttr)}
    body, empty = [], set()
    for statement in block.body:
        if isinstance(statement, ir.SetAttr) and statement.value.name in empty:
            body += _call(block.scope, emptier(statement.attr), [statement.target], statement.loc)
        elif isinstance(statement, ir.SetAttr):
            body += _call(
                block.scope, setter(statement.attr), [statement.target, statement.value], statement.loc
            )
        elif (
            isinstance(statement, ir.Assign)
            and _is(statement.value, "build_list")
            and not statement.value.items
            and statement.target.is_temp
            and statement.target.name in stored
            and uses.count(statement.target.name) == 2
        ):
            empty.add(statement.target.name)  # it has no type of its own, so the field makes it
        else:
            body.append(statement)
    return body


@register_rewrite("before-inference")
class _StepRewrite(Rewrite):
    def __init__(self, state: Any) -> None:
        self.function, self.typing = state.func_ir.func_id.func, state.typingctx
        self.edited = getattr(self.function, "__globals__", {}).get(MARK)
        self.waiting, self.headers = set(), set()
        if self.edited is not None and self.typing is not None:  # else a closure, about to be inlined
            blocks = state.func_ir.blocks
            self.waiting = {id(block) for block in blocks.values()}
            self.headers = {id(blocks[label]) for label in compute_cfg_from_blocks(blocks).loops()}

    def match(self, func_ir: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        self.block = block
        return id(block) in self.waiting

    def apply(self) -> Any:
        block = self.block
        self.waiting.remove(id(block))
        block.body = _with_setters(block)
        is_for = any(_is(statement.value, "iternext") for statement in block.find_insts(ir.Assign))
        if id(block) in self.headers and (self.edited or not is_for):
            watch = turn(self.function.__name__, _FOR if is_for else _WHILE)
            block.body = _call(block.scope, watch, [], block.loc) + block.body
        self.typing.refresh()  # the functions that it now calls may be new
        return block
