"""From one entry point to machine code that C can call, for any processor.

The code reads its arguments from an array of 8-byte words, one for each number or array address,
and writes its results over them.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from hullframe.kernels.building.formats import result_types
from hullframe.kernels.compiler import native
from hullframe.kernels.compiler.intrinsics import pointer_type

Kernel = Callable[..., Any]

# Numba calls its own wrappers of these, which exist only where it is installed.
_LIBM_NAMES = {"numba_frexp": "frexp", "numba_ldexp": "ldexp"}


def optimised(kernel: Kernel, machine: str, cpu: str) -> Any:
    """An LLVM module whose one public function, `entry`, runs the kernel."""
    module, target = _lowered(kernel), _target(machine, cpu)
    module.triple, module.data_layout = target.triple, str(target.target_data)
    builder = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    return module


def object_code(module: Any, symbol: str, machine: str, cpu: str) -> bytes:
    """An object file for one processor, in which the module's `entry` is named `symbol`."""
    module = module.clone()
    entry = module.get_function("entry")
    entry.name, entry.visibility = symbol, "hidden"
    return _target(machine, cpu).emit_object(module)


def _target(machine: str, cpu: str) -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(f"{machine}-unknown-linux-gnu")
    return target.create_target_machine(cpu=cpu, opt=3, reloc="pic", codemodel="small")


def _lowered(kernel: Kernel) -> Any:
    native.register_kernels()
    read, write = _reader(kernel), _writer(kernel)

    def entry(words: Any) -> None:
        write(words, kernel(*read(words)))

    signature = (types.CPointer(types.int64),)
    compiled = numba.njit([signature], **native.INNER_OPTIONS)(entry).overloads[signature]
    module = compiled.library._final_module.clone()
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.fndesc.mangled_name:
            value.name = "entry"
        elif not value.is_declaration:
            value.linkage = "internal"
        elif value.name in _LIBM_NAMES:
            value.name = _LIBM_NAMES[value.name]
    return module


def _slots(builder: Any, words: Any) -> Iterator[Any]:
    index = words.type.pointee
    return (builder.gep(words, [index(position)]) for position in itertools.count())


def _reader(kernel: Kernel) -> Any:
    arguments = pointer_type(native.argument_type(kernel))

    def load(context: Any, builder: Any, kind: Any, slots: Iterator[Any]) -> Any:
        if isinstance(kind, types.BaseTuple):
            members = [load(context, builder, member, slots) for member in kind]
            return context.make_tuple(builder, kind, members)
        if kind == types.boolean:
            return context.cast(builder, builder.load(next(slots)), types.int64, kind)
        return builder.load(builder.bitcast(next(slots), context.get_value_type(kind).as_pointer()))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return load(context, builder, arguments, _slots(builder, values[0]))

    return intrinsic(lambda typing_context, words: (arguments(words), emit))


def _writer(kernel: Kernel) -> Any:
    promised = [types.float64 if kind is float else types.int64 for kind in result_types(kernel)]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = signature.args[1]
        if isinstance(found, types.BaseTuple):
            results = [(builder.extract_value(values[1], i), kind) for i, kind in enumerate(found)]
        else:
            results = [] if found == types.none else [(values[1], found)]
        if len(results) != len(promised) or any(
            isinstance(kind, types.Float) and wanted == types.int64
            for (_, kind), wanted in zip(results, promised, strict=True)
        ):
            raise TypingError(f"{kernel.__name__} returns {found}, against its annotation")
        slots = _slots(builder, values[0])
        for (value, kind), wanted in zip(results, promised, strict=True):
            word = context.cast(builder, value, kind, wanted)
            builder.store(word, builder.bitcast(next(slots), word.type.as_pointer()))
        return context.get_dummy_value()

    return intrinsic(lambda typing_context, words, result: (types.none(words, result), emit))
