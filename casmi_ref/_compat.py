"""Let old pickles load after classes move to another module or gain fields.

A pickle names each class by its module. Classes are pickled under their public package, so they can
move freely. Releases 0.1.0 and 0.2.0 named private modules, which are redirected here.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

import attrs

Class = TypeVar("Class", bound=type)

_PUBLIC_PARTS = ("data", "audit", "conformance", "study")
# Old pickles name these modules. The classes of each are found in its public package.
_OLD_MODULES = (
    *("errors", "estimators", "notices", "selection", "settings"),
    *("method.counts", "method.errors", "method.results", "method.sample", "method.settings"),
    *("results.combinations", "results.held_out", "results.intervals"),
    *("results.outcome_table", "results.stability", "extensions.outcome_table"),
    *("data.binning", "data.preparation", "data.regrouping"),
    "study.comparison",
    *("data.preparation.plan", "data.preparation.prepared"),
    *("conformance.results", "conformance.vectors.cases"),
    *("conformance.grading.report", "conformance.grading.verdicts"),
    *("audit.installation", "audit.records.stored", "audit.verifying.verdicts"),
    *("audit.qualifying.installation", "audit.qualifying.qualification"),
)


def publish(namespace: Mapping[str, object]) -> None:
    """Make each class that a public package imports pickle under that package's name.

    Call it with the package's `globals()`. The package must also import the private classes that
    its results hold, without listing them in `__all__`.
    """
    package = str(namespace["__name__"])
    for value in namespace.values():
        if isinstance(value, type) and value.__module__.startswith(f"{package}."):
            value.__module__ = package


def redirect_old_modules() -> None:
    """Let pickle find each class under its old module, importing the class only when needed."""
    sys.meta_path.append(_OldModules())
    for old in _OLD_MODULES:
        # If an old module's name now belongs to an imported package, redirect that package too.
        if module := sys.modules.get(f"casmi_ref.{old}"):
            _OldModules().exec_module(module)


def fills_new_fields(cls: Class) -> Class:
    """Make an attrs class fill in the default of each field that an old pickle lacks."""
    restore: Callable[[Any, dict[str, Any]], None] = cls.__setstate__  # type: ignore[attr-defined]

    def setstate(self: Any, state: dict[str, Any]) -> None:
        absent = (field for field in attrs.fields(cls) if field.name not in state)
        restore(self, {field.name: _default(field.default) for field in absent} | state)

    cls.__setstate__ = setstate  # type: ignore[attr-defined]
    return cls


def _default(default: Any) -> Any:
    return default.factory() if hasattr(default, "factory") else default


class _OldModules(MetaPathFinder, Loader):
    """An import hook that makes a stand-in for each old module, and for its parent packages."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        is_old = any(f"casmi_ref.{old}.".startswith(f"{name}.") for old in _OLD_MODULES)
        return ModuleSpec(name, self, is_package=True) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        part = module.__name__.split(".")[1]
        package = f"casmi_ref.{part}" if part in _PUBLIC_PARTS else "casmi_ref"
        vars(module)["__getattr__"] = partial(_moved_class, package)


def _moved_class(package: str, name: str) -> type:
    found = getattr(import_module(package), name, None) if name[:1].isupper() else None
    if not isinstance(found, type):
        raise AttributeError(name)
    return found
