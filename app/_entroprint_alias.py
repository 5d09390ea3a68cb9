"""Keeps `from app.engine import ...`, the first release's name for `entroprint`, working.

A file `app/engine.py` would overwrite or hide that of any project whose own package is `app`. So
the `.pth` file beside this one adds a finder, which answers only where the import would fail.
Every interpreter runs this as it starts, so it imports nothing until it is asked.
"""

import sys

TYPE_CHECKING = False  # Importing `typing` would take longer than all the rest.
if TYPE_CHECKING:
    from collections.abc import Sequence
    from importlib.machinery import ModuleSpec
    from types import ModuleType

_NAMES = [
    "Comparison",
    "Conflict",
    "Duplicate",
    "EnrolledTrack",
    "Entroprint",
    "EntroprintError",
    "Fingerprint",
    "Identification",
    "Imported",
    "InvalidInput",
    "LimitExceeded",
    "Match",
    "NotAudio",
    "NotFound",
    "Occurrence",
    "Page",
    "Performance",
    "Performances",
    "ScanResult",
    "Track",
    "Unavailable",
    "UnusableAudio",
]


class _Alias:
    def find_spec(
        self, name: str, path: "Sequence[str] | None" = None, target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name not in ("app", "app.engine"):
            return None
        # In someone's own package, `from app import engine` must go on failing. A mere folder
        # named `app` never hid the first release's package, and does not hide this.
        if name == "app.engine" and getattr(sys.modules.get("app"), "__file__", None):
            return None
        # Editable installs add their finders at the end too.
        later = sys.meta_path[sys.meta_path.index(self) + 1 :]
        if any(f.find_spec(name, path, target) for f in later if hasattr(f, "find_spec")):
            return None
        from importlib.machinery import ModuleSpec

        return ModuleSpec(name, self, is_package=name == "app")  # type: ignore[arg-type]

    def create_module(self, spec: "ModuleSpec") -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        if module.__name__ == "app.engine":
            import entroprint

            public = {name: getattr(entroprint, name) for name in _NAMES}
            vars(module).update(public, __all__=list(public))


def install() -> None:
    # A virtual environment reads its `.pth` files twice.
    if not any(isinstance(finder, _Alias) for finder in sys.meta_path):
        sys.meta_path.append(_Alias())
