"""Numba's types for the kinds of argument, with one of our own for named tuples."""

from typing import Any

import numba
import numpy as np
from numba import extending
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate

from .arguments import Kind


def typed(kind: Kind) -> Any:
    if kind is int:
        return types.intp
    if isinstance(kind, np.dtype):
        return types.CPointer(numba.from_dtype(kind))
    fields = {name: typed(each) for name, each in kind}
    return types.CPointer(fields[""]) if "" in fields else Table(fields)


class Table(types.Type):
    """A named tuple, as the address of its words."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"Table({fields})")


extending.register_model(Table)(extending.models.OpaqueModel)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = Table

    def generic_resolve(self, table: Table, name: str) -> Any:  # type: ignore[override]
        return table.fields.get(name)


@extending.lower_getattr_generic(Table)
def _read(context: Any, builder: Any, table: Table, address: Any, name: str) -> Any:
    field = context.get_value_type(table.fields[name])
    words = builder.bitcast(address, field.as_pointer())
    value = builder.load(
        builder.gep(words, [cgutils.intp_t([*table.fields].index(name))])
    )
    # No store can change it, so a loop need not read it again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
