"""Runs a model, and notes in analyze.status how its analyses end. It needs nothing of hybriduq."""

import builtins
import runpy
import sys
from pathlib import Path
from typing import Any

SCRIPT = "MODEL"
STATUS = Path("analyze.status").absolute()
MODULES = (
    *("openseespy.opensees", "openseespylinux.opensees", "openseespywin.opensees"),
    *("openseespymac.opensees", "opensees.openseespy", "opensees"),
)


class Watch:
    def __init__(self) -> None:
        self.last, self.left = "", False
        self.waiting = set(MODULES)
        self.plain_import = builtins.__import__

    def note(self, event: str) -> None:
        if event != self.last:
            self.last = event
            with STATUS.open("a") as file:
                file.write(event + "\n")

    def watched(self, name: str, command: Any) -> Any:
        def call(*arguments: Any, **options: Any) -> Any:
            if name != "analyze":
                self.left = self.last == "failed"
                return command(*arguments, **options)
            if self.left:
                self.note("abandoned")
            self.left, result = False, -1
            try:
                result = command(*arguments, **options)
                return result
            finally:
                self.note("failed" if result else "ok")

        return call

    def importing(self, *arguments: Any, **options: Any) -> Any:
        imported = self.plain_import(*arguments, **options)
        for name in list(self.waiting):
            module = sys.modules.get(name)
            if module and not getattr(module.__spec__, "_initializing", False):
                self.waiting.discard(name)
                self.attach(module)
        return imported

    def attach(self, module: Any) -> None:
        if module.__name__ == "opensees" and "analyze" not in vars(module):
            return  # The package of that name, and not Berkeley's own module.
        for name in ("analyze", "loadConst", "reset", "wipe"):
            setattr(module, name, self.watched(name, getattr(module, name)))
        model = vars(module).get("Model")
        if model and "analyze" not in vars(model):
            model.analyze = property(
                lambda own: self.watched("analyze", own.__getattr__("analyze"))
            )


if __name__ == "__main__":
    builtins.__import__ = Watch().importing
    runpy.run_path(str(Path(SCRIPT).absolute()), run_name="__main__")
