"""Opening pickles of earlier releases, which name modules that have moved and lack newer fields."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

import attrs

Class = TypeVar("Class", bound=type)

# For each module that a stored pickle can name, the modules that hold its classes now.
_MOVED = {
    "method.counts": ("estimators",),
    "method.errors": ("errors", "notices"),
    "method.results": ("selection", "method.step", "method.screen"),
    "method.sample": ("method.table",),
    "method.settings": ("settings",),
    "data.binning": ("data",),
    "data.preparation": ("data",),
    "data.regrouping": ("data",),
    "conformance.cases": ("conformance.vectors.cases",),
    "conformance.results": ("conformance.grading.verdicts", "conformance.grading.report"),
    "audit.installation": ("audit.qualifying.installation",),
    "audit.qualification": ("audit.qualifying.qualification",),
    "audit.verdicts": ("audit.verifying.verdicts",),
}


def redirect_old_modules() -> None:
    """Let pickle find each class under its old module. Nothing is imported until it does."""
    sys.meta_path.append(_OldModules())
    for old in _MOVED:
        if module := sys.modules.get(f"casmi_ref.{old}"):  # The name now belongs to a package.
            _OldModules().exec_module(module)


def fills_new_fields(cls: Class) -> Class:
    """Give an attrs instance the default of each field that its pickle is too old to hold."""
    restore: Callable[[Any, dict[str, Any]], None] = cls.__setstate__  # type: ignore[attr-defined]

    def setstate(self: Any, state: dict[str, Any]) -> None:
        absent = (field for field in attrs.fields(cls) if field.name not in state)
        restore(self, {field.name: _default(field.default) for field in absent} | state)

    cls.__setstate__ = setstate  # type: ignore[attr-defined]
    return cls


def _default(default: Any) -> Any:
    return default.factory() if hasattr(default, "factory") else default


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        is_old = name.startswith("casmi_ref.") and name.removeprefix("casmi_ref.") in _MOVED
        return ModuleSpec(name, self) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        homes = _MOVED[module.__name__.removeprefix("casmi_ref.")]
        vars(module)["__getattr__"] = partial(_moved_class, homes)


def _moved_class(homes: Sequence[str], name: str) -> type:
    for home in homes if name[:1].isupper() else ():
        if isinstance(found := getattr(import_module(f"casmi_ref.{home}"), name, None), type):
            return found
    raise AttributeError(name)
