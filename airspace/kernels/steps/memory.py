"""Lets one compiled call read the tables of many flights where they lie, with no copying."""

from typing import Any

from numba import types
from numba.extending import intrinsic

_FLOAT_BYTES = 8


def _table_at(typing_context: Any, address: Any, rows: Any, columns: Any) -> Any:
    kind = types.Array(types.float64, 2, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, rows, columns = arguments
        table = context.make_array(kind)(context, builder)
        item = context.get_constant(types.intp, _FLOAT_BYTES)
        context.populate_array(
            table,
            data=builder.inttoptr(address, table.data.type),
            shape=[rows, columns],
            strides=[builder.mul(columns, item), item],
            itemsize=item,
            meminfo=None,
        )
        return table._getvalue()

    return kind(types.intp, types.intp, types.intp), generate


table_at: Any = intrinsic(_table_at)
"""`table_at(address, rows, columns)`. The caller must keep the array alive that has the address."""


def _address_of(typing_context: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(table), generate


address_of: Any = intrinsic(_address_of)
"""`address_of(table)`, which NumPy is slow to tell."""
