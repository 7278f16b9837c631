"""The memory of one run, in which compiled steps find each other, their options, and the fields of `run`.

Each of those has a cell, at an offset that is fixed for the life of the process. Machine code reads the
offset from a symbol, and so holds nothing that depends on the method or on the process.
"""

import ctypes
import functools
import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import intrinsic, lower_builtin

from rdexlib.compile.native import interpreted

WORD, BYTE = ir.IntType(64), ir.IntType(8)
POINTER = BYTE.as_pointer()

# The first words of a table. _DEPTH counts the steps that an exception has left, and _LEFT lists them.
_TURNS, _PATROL, _PATROL_DATA, _LOOPING, _DEPTH, _LEFT = range(6)
_DEEPEST = 10
_MOST_TURNS = 2**18  # between two patrols
_OPTIONS = {int: (types.int64, np.int64), float: (types.float64, np.float64), bool: (types.boolean, np.bool_)}

_api = ctypes.pythonapi
_KEY = ctypes.c_void_p(ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", _api))())
_api.PyThread_tss_create(_KEY)
_threads_table = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(("PyThread_tss_get", _api))
binding.add_symbol("rdexlib_table", _KEY.value)


class Cell:
    """So many bytes of every table. It must exist before machine code that names it is loaded."""

    size = 8 * (_LEFT + _DEEPEST)  # of a table that has every cell so far
    _known: dict[str, "Cell"] = {}

    def __init__(self, name: str, size: int) -> None:
        self.symbol = f"rdexlib_cell_{hashlib.sha256(name.encode()).hexdigest()[:16]}"
        self.offset, Cell.size = Cell.size, Cell.size + -(-size // 8) * 8
        self._word = ctypes.c_int64(self.offset)
        binding.add_symbol(self.symbol, ctypes.addressof(self._word))

    @classmethod
    def named(cls, name: str, size: int = 8) -> "Cell":
        if name not in cls._known:
            cls._known[name] = Cell(name, size)
        return cls._known[name]

    def load_offset(self, builder: Any) -> Any:
        symbol = builder.module.globals.get(self.symbol)
        if symbol is None:
            symbol = ir.GlobalVariable(builder.module, WORD, self.symbol)
            symbol.global_constant = True
        return builder.load(symbol)

    def pointer(self, builder: Any, table: Any, kind: Any) -> Any:
        return builder.bitcast(builder.gep(table, [self.load_offset(builder)]), kind.as_pointer())


def current(builder: Any) -> Any:
    """The table of the run that this thread is making."""
    module = builder.module
    key = module.globals.get("rdexlib_table") or ir.GlobalVariable(module, BYTE, "rdexlib_table")
    get = cgutils.get_or_insert_function(module, ir.FunctionType(POINTER, [POINTER]), "PyThread_tss_get")
    for promise in ("readnone", "nounwind"):  # a nested run puts it back, so once a function is enough
        get.attributes.add(promise)
    return builder.call(get, [key])


def _word(builder: Any, table: Any, place: Any) -> Any:
    place = WORD(place) if isinstance(place, int) else place
    return builder.gep(builder.bitcast(table, WORD.as_pointer()), [place])


def _step_cell(name: str) -> Cell:
    return Cell.named(f"step {name}")


@functools.cache
def stub(name: str, signature: Any, is_progress: bool = False) -> Any:
    """What compiled code calls in place of a step. A call that `is_progress` puts off the next patrol."""
    cell = _step_cell(name)

    def step() -> None: ...

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        table, convention = current(builder), context.call_conv
        if is_progress:
            builder.store(WORD(0), _word(builder, table, _TURNS))
        kind = convention.get_function_type(signature.return_type, signature.args)
        callee = builder.load(cell.pointer(builder, table, kind.as_pointer()))
        status, result = convention.call_function(
            builder, callee, signature.return_type, signature.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            depth = builder.load(_word(builder, table, _DEPTH))
            with builder.if_then(builder.icmp_signed("<", depth, WORD(_DEEPEST))):
                builder.store(
                    cell.load_offset(builder), _word(builder, table, builder.add(depth, WORD(_LEFT)))
                )
                builder.store(builder.add(depth, WORD(1)), _word(builder, table, _DEPTH))
            convention.return_status_propagate(builder, status)
        return result

    step.__name__ = step.__qualname__ = name
    infer_global(step, types.Function(make_concrete_template(f"step_{name}", step, [signature])))
    lower_builtin(step, *signature.args)(generate)
    return step


@functools.cache
def option(name: str, kind: type) -> Any:
    """A function that gives compiled code an option's value."""
    cell, result = Cell.named(f"option {name}"), _OPTIONS[kind][0]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = cell.pointer(builder, current(builder), context.get_data_type(result))
        return context.unpack_value(builder, result, place)

    return intrinsic(lambda typing: (result(), generate))


@functools.cache
def turn(function: str, weight: int) -> Any:
    """What a loop of this function calls at each turn. After many turns, Python is let in, and may end it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = current(builder)
        turns = builder.add(builder.load(_word(builder, table, _TURNS)), WORD(weight))
        builder.store(turns, _word(builder, table, _TURNS))
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", turns, WORD(_MOST_TURNS))):
            builder.store(WORD(0), _word(builder, table, _TURNS))
            name = context.insert_const_string(builder.module, function)
            builder.store(builder.ptrtoint(name, WORD), _word(builder, table, _LOOPING))
            address, data = (builder.load(_word(builder, table, k)) for k in (_PATROL, _PATROL_DATA))
            patrol = builder.inttoptr(address, ir.FunctionType(WORD, [WORD] * 4).as_pointer())
            status = builder.call(patrol, [data, WORD(0), data, data])
            with builder.if_then(builder.icmp_signed("!=", status, WORD(0))):
                context.call_conv.return_user_exc(builder, RuntimeError, ("A loop was stopped.",))
        return context.get_dummy_value()

    return intrinsic(lambda typing: (types.none(), generate))


class Table:
    """One run's table, as a context in which this thread's compiled steps use it.

    patrol(name) is called now and then while the function of that name loops. What it raises ends the run.
    """

    def __init__(
        self,
        steps: dict[str, int],
        options: dict[str, Any],
        fields: list[Cell],
        patrol: Callable[[str], None],
    ) -> None:
        self.names = {_step_cell(name).offset: name for name in steps}
        places = [Cell.named(f"option {name}").offset for name in options]
        self.words = words = np.zeros(Cell.size // 8, np.int64)
        self.fields = fields
        for offset, name in self.names.items():
            words[offset // 8] = steps[name]
        for offset, value in zip(places, options.values(), strict=True):
            words[offset // 8 :].view(_OPTIONS[type(value)][1])[0] = value

        def look(_: Any) -> tuple[()]:
            patrol(ctypes.string_at(int(words[_LOOPING])).decode())
            return ()

        self.patrol = interpreted(look, 0, 0)
        words[_PATROL], words[_PATROL_DATA] = self.patrol.address, self.patrol.data.ctypes.data

    def steps_left(self) -> list[str]:
        """The steps that an exception came out of, innermost first."""
        return [self.names[offset] for offset in self.words[_LEFT : _LEFT + self.words[_DEPTH]]]

    def __enter__(self) -> "Table":
        self.outer = _threads_table(_KEY)  # an objective may itself make a run
        _api.PyThread_tss_set(_KEY, ctypes.c_void_p(self.words.ctypes.data))
        return self

    def __exit__(self, *_: object) -> None:
        for cell in self.fields:
            if release := int(self.words[cell.offset // 8]):
                ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(release)(self.words.ctypes.data + cell.offset)
        _api.PyThread_tss_set(_KEY, ctypes.c_void_p(self.outer))
        self.patrol.reraise()
