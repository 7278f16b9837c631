"""Cheaper arrays for compiled steps, which make about ten small ones for each trial.

A run's arrays stay in one thread. So their references are counted without atomic instructions, and a small
array's memory waits in the run's table for the next array of its size. These functions take the place of
Numba's own in a step's module alone, and Numba's own can still release whatever they make.
"""

import ctypes
import functools
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, compiler
from numba.core.runtime import nrtdynmod

from rdexlib.compile.steps.table import POINTER, WORD, Cell, Table, current

# The words of Numba's MemInfo. In ours the destructor is null, and its argument is the list to return to.
_COUNT, _DESTRUCTOR, _HOME, _DATA, _SIZE = range(5)
_GRAIN, _SIZES = 64, 128  # bytes, which is also the alignment; and the number of lists
_SPARE = Cell.named("spare arrays", 8 * _SIZES)
_REPLACED = "NRT_incref", "NRT_decref", "NRT_MemInfo_alloc_aligned"

if len(nrtdynmod._meminfo_struct_type.elements) != 5:
    raise ImportError("Numba's MemInfo has changed")


def _define(module: Any, name: str, result: Any, *arguments: Any) -> tuple[Any, Any]:
    function = ir.Function(module, ir.FunctionType(result, arguments), name)
    function.attributes.add("noinline")  # Numba removes needless counting by these names
    function.attributes.add("nounwind")
    return ir.IRBuilder(function.append_basic_block()), function.args


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [argument.type]), name)
    return builder.call(function, [argument])


def _word(builder: Any, block: Any, place: int) -> Any:
    return builder.gep(builder.bitcast(block, WORD.as_pointer()), [WORD(place)])


def _count(builder: Any, block: Any, change: int) -> Any:
    with builder.if_then(cgutils.is_null(builder, block)):
        builder.ret_void()
    count = builder.add(builder.load(_word(builder, block, _COUNT)), WORD(change))
    builder.store(count, _word(builder, block, _COUNT))
    return count


def _define_counting(module: Any) -> None:
    builder, (block,) = _define(module, "NRT_incref", ir.VoidType(), POINTER)
    _count(builder, block, 1)
    builder.ret_void()

    builder, (block,) = _define(module, "NRT_decref", ir.VoidType(), POINTER)
    with builder.if_then(cgutils.is_not_null(builder, _count(builder, block, -1)), likely=True):
        builder.ret_void()
    destructor, home = (builder.load(_word(builder, block, k)) for k in (_DESTRUCTOR, _HOME))
    with builder.if_then(
        builder.and_(cgutils.is_null(builder, destructor), cgutils.is_not_null(builder, home))
    ):
        head = builder.inttoptr(home, WORD.as_pointer())
        builder.store(builder.load(head), _word(builder, block, _COUNT))  # a spare block's link to the next
        builder.store(builder.ptrtoint(block, WORD), head)
        builder.ret_void()
    _call(builder, "NRT_MemInfo_call_dtor", ir.VoidType(), block)
    builder.ret_void()


def _define_allocation(module: Any) -> None:
    builder, (size, alignment) = _define(module, "NRT_MemInfo_alloc_aligned", POINTER, WORD, ir.IntType(32))
    grains, alignment = builder.udiv(size, WORD(_GRAIN)), builder.zext(alignment, WORD)
    is_small = builder.and_(
        builder.icmp_unsigned("<", grains, WORD(_SIZES)), builder.icmp_unsigned("<=", alignment, WORD(_GRAIN))
    )
    head = builder.gep(_SPARE.pointer(builder, current(builder), WORD), [grains])
    with builder.if_then(is_small, likely=True):
        block = builder.inttoptr(builder.load(head), POINTER)
        with builder.if_then(cgutils.is_not_null(builder, block), likely=True):
            builder.store(builder.load(_word(builder, block, _COUNT)), head)
            builder.store(WORD(1), _word(builder, block, _COUNT))
            builder.store(size, _word(builder, block, _SIZE))
            builder.ret(block)
    alignment = builder.select(is_small, WORD(_GRAIN), alignment)
    room = builder.add(builder.or_(size, WORD(_GRAIN - 1)), alignment)
    block = _call(builder, "NRT_MemInfo_alloc", POINTER, room)
    with builder.if_then(cgutils.is_not_null(builder, block), likely=True):
        data = builder.load(_word(builder, block, _DATA))
        aligned = builder.add(data, builder.urem(builder.neg(data), alignment))
        builder.store(aligned, _word(builder, block, _DATA))
        builder.store(size, _word(builder, block, _SIZE))
        builder.store(
            builder.select(is_small, builder.ptrtoint(head, WORD), WORD(0)), _word(builder, block, _HOME)
        )
    builder.ret(block)


@functools.cache
def _source() -> str:
    module = ir.Module()
    _define_counting(module)
    _define_allocation(module)
    return str(module)


class Pipeline(compiler.Compiler):
    """Numba's compiler, with our functions linked in before it optimises."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = target.codegen().create_library("step")
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def link_and_optimise() -> None:
            module = library._final_module
            if not any("parfor" in function.name for function in module.functions):  # which starts threads
                ours = binding.parse_assembly(_source())
                ours.triple, ours.data_layout = module.triple, module.data_layout
                module.link_in(ours)
                # Code outside a run must never reach these, nor what calls them. The loader links by the name
                # of an internal function too, and only a private one has none.
                for function in module.functions:
                    if function.name in _REPLACED or function.linkage.name in ("linkonce_odr", "internal"):
                        function.linkage = "private"
            optimise()

        library._optimize_final_module = link_and_optimise
        super().__init__(typing, target, library, *rest)


def release_spares(table: Table) -> None:
    """Free the memory that waits in a table, once its run is over."""
    free = ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(binding.address_of_symbol("NRT_MemInfo_call_dtor"))
    for block in table.words[_SPARE.offset // 8 :][:_SIZES].tolist():
        while block:
            spare, block = block, ctypes.c_int64.from_address(block).value
            free(spare)
