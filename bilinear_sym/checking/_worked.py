"""The worked derivation that a file asks for."""

from typing import Any

from bilinear_sym.checking._files import File
from bilinear_sym.checking._operators import Operators
from bilinear_sym.checking._parse import formula
from bilinear_sym.checking._setting import setting_for
from bilinear_sym.errors import ParseError
from bilinear_sym.export._derivation import Derivation, derive
from bilinear_sym.moments._model import Model
from bilinear_sym.moments._questions import Questions
from bilinear_sym.returns._base import Returns


def worked(file: File, values: dict[str, Any]) -> Derivation:
    setting, wanted = setting_for(file, values), file.data.get("derive", {})
    if setting.subject is None:
        raise ParseError(f"{file.name} has neither equations nor a plan, so there is nothing to derive.")
    subject = setting.subject.model if isinstance(setting.subject, Returns) else setting.subject
    scope = setting.scope(Operators(subject))
    with file.at("derive"):
        x = wanted.get("x")
        x = formula(x, scope) if x is not None and isinstance(subject, Questions) else x
        for name in wanted.get("example", {}):
            if not setting.knows(name):
                raise ParseError(setting.unknown(name))
        example = {
            name: formula(str(value), scope)
            for name, value in wanted.get("example", {}).items()
            if name not in values
        }
    own = (
        isinstance(subject, Model)
        and "optimal" in file.data
        and file.data["optimal"].get("k", "k") not in values
    )
    return derive(
        subject,
        x,
        wanted.get("order", 2),
        file.data.get("title"),
        example,
        setting.optimum() if own else None,
    )
