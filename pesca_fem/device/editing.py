"""Change single keys of a device, named by their path in the device file."""

import copy
import dataclasses
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from ..errors import InputError, choose, within
from ..typography import folded
from .parts import fields
from .parts.fields import part_label
from .parts.lookup import GROUPS
from .parts.solids import Surface

if TYPE_CHECKING:
    from .device import Device


def edited(device: "Device", changes: Mapping[str, Any]) -> "Device":
    """Gather all `changes` before validating, since one alone may leave a part inconsistent."""
    state = {field.name: getattr(device, field.name) for field in dataclasses.fields(device)}
    keys: dict[tuple[str, str], dict[str, Any]] = {}
    for path, value in changes.items():
        with within(path):
            head, _, rest = path.partition(".")
            table = choose(head, [*GROUPS, "surface", "domain", "mesh", "probe"], "table")
            if table == "probe":
                state["probes"] = {**state["probes"], rest: value}
                continue
            names, key = _named(state[GROUPS[table]], table, rest) if table in GROUPS else ([""], rest)
            for name in names:
                keys.setdefault((table, name), {})[key] = value
    for (table, name), values in keys.items():
        if table in GROUPS:
            parts = state[GROUPS[table]]
            state[GROUPS[table]] = [_edit(part, values) if part.name == name else part for part in parts]
        else:
            state[table] = (
                _edit(state[table], values) if state[table] else fields.build(Surface, values, table)
            )
    return dataclasses.replace(device, **state)


def _named(parts: tuple[Any, ...], table: str, path: str) -> tuple[list[str], str]:
    name, _, key = path.rpartition(".")
    if not name:
        raise InputError(f"say which {table}: write {table}.NAME.{key or 'KEY'}, with * as the name for all.")
    names = [part.name for part in parts]
    is_pattern = set(name) & set("*?") and folded(name) not in map(folded, names)
    if not is_pattern:
        return [choose(name, names, table)], key
    matches = [each for each in names if fnmatchcase(folded(each), folded(name).replace("[", "[[]"))]
    if names and not matches:
        raise InputError(f"no {table}'s name matches {name!r}. Choose from: {', '.join(names)}.")
    return matches, key


def _edit(part: Any, values: dict[str, Any]) -> Any:
    with within(part_label(part)):
        known = fields.spelt(values, (field.name for field in dataclasses.fields(part)))
    # Of two keys that say the same thing, the one that is set now must win.
    for pair in ({"material", "permittivity"}, {"z", "below"}):
        if any(known.get(key) is not None for key in pair):
            known = dict.fromkeys(pair) | known
    return dataclasses.replace(part, **known)


def with_mesh_settings(device: "Device", **settings: Any) -> "Device":
    """A copy with other keys under [mesh]. It shares the geometry, so no layout is read again."""
    other = copy.copy(device)
    object.__setattr__(other, "mesh", dataclasses.replace(device.mesh, **settings))
    return other
