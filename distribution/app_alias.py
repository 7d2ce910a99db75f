"""Installed as `app.py` by mortcorr. It gives way to any other `app`, or else stands for `mortcorr_app`.

A folder `app/` without `__init__.py` would not do instead. It would hide a project that is later on the path
or that setuptools installed as editable, and overwrite the `app/main.py` of one installed from a wheel.
"""

import os
import runpy
import sys
from collections.abc import Collection
from importlib import import_module
from importlib.machinery import FileFinder, ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType

_OURS = "mortcorr_app"
_PROMISED = ("main", "formats")


class _Alias:
    """Imports `app.x` as the very module `mortcorr_app.x`, so that no class exists twice."""

    def __init__(self, children: Collection[str] | None = None) -> None:
        self._children = children

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        top, _, rest = name.partition(".")
        if top != "app" or not rest:
            return None
        if self._children is not None and rest.partition(".")[0] not in self._children:
            return None
        return find_spec(f"{_OURS}.{rest}") and ModuleSpec(name, self)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_OURS + module.__name__.removeprefix("app"))


def _another_app() -> ModuleSpec | None:
    """What `import app` would find if mortcorr were not installed."""
    path = [_blind_to_modules(entry) if _holds_mortcorr(entry) else entry for entry in sys.path]
    for finder in sys.meta_path:
        spec = finder.find_spec("app", path if finder is PathFinder else None)
        # Import hooks, such as those of monitoring agents, search the whole path and so come back here.
        if spec is not None and spec.origin != __file__:
            return spec
    return None


def _holds_mortcorr(entry: str) -> bool:
    return Path(entry, "app.py") == Path(__file__) or Path(entry, _OURS).is_dir()


def _blind_to_modules(entry: str) -> str:
    """Another spelling of a path entry, under which only folders without `__init__.py` are found."""
    spelling = f"{entry}{os.sep}{os.curdir}"
    sys.path_importer_cache[spelling] = FileFinder(entry)
    return spelling


def _give_way() -> None:
    spec = _another_app()
    if spec is None:
        sys.meta_path.insert(0, _Alias())
        sys.modules["app"] = import_module(_OURS)
        return
    is_bare_folder = spec.loader is None
    sys.modules["app"] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    if is_bare_folder:
        # It may be no package at all, and must not take the promised imports from a program beside it.
        lacking = [child for child in _PROMISED if find_spec(f"app.{child}") is None]
        sys.meta_path.insert(0, _Alias(lacking))


if __name__ != "__main__":
    _give_way()
elif (_spec := _another_app()) is None:
    runpy.run_module(_OURS, run_name="__main__", alter_sys=True)
elif _spec.submodule_search_locations is None:
    runpy.run_path(_spec.origin, run_name="__main__")
else:
    runpy.run_module("app.__main__", run_name="__main__", alter_sys=True)
