"""Handing a named tuple of arrays to compiled code as one pointer.

Numba would spell it out in every call, as seven or more values for each array. A step would then take
hundreds of arguments, and those would be most of what there is to compile.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox


class Reference(types.Type):
    """The type of a pointer to a named tuple, which lasts as long as the call of a kernel."""

    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(str(target).encode()).hexdigest()[:12]
        super().__init__(f"{target.instance_class.__name__}_{digest}")


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def type_of(value: Any) -> Any:
    """The type under which a kernel takes this argument."""
    if is_named_tuple(value):
        return Reference(types.NamedTuple([type_of(field) for field in value], type(value)))
    return typeof(value)


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@unbox(Reference)
def _from_python(kind: Reference, value: Any, unboxing: Any) -> Any:
    native = unboxing.unbox(kind.target, value)
    pointer = cgutils.alloca_once_value(unboxing.builder, native.value)
    # Reads count as constant, so without this barrier LLVM could move them ahead of the write above.
    barrier = ir.FunctionType(pointer.type, [pointer.type])
    pointer = unboxing.builder.asm(barrier, "", "=r,0,~{memory}", [pointer], side_effect=True)
    return NativeValue(pointer, native.is_error, native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
