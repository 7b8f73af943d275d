"""TOML files, changed as a reader changes them in an editor."""

import datetime
import json
from typing import Any

Table = dict[str, Any]


def merged(under: Table, over: Table) -> Table:
    both = dict(under)
    for key, value in over.items():
        is_table = isinstance(value, dict) and isinstance(under.get(key), dict)
        both[key] = merged(under[key], value) if is_table else value
    return both


def inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(key)} = {inline(it)}" for key, it in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return value.isoformat() if isinstance(value, datetime.date) else json.dumps(value)


def written(config: Table) -> str:
    def keys(table: Table) -> str:
        return "".join(f"{key} = {inline(value)}\n" for key, value in table.items())

    tables = {name: it for name, it in config.items() if isinstance(it, dict)}
    top = keys({key: it for key, it in config.items() if key not in tables})
    return top + "".join(f"\n[{name}]\n{keys(table)}" for name, table in tables.items())
