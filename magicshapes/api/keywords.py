"""Turns classes that declare options into the keywords of public functions. The options are in options.py.

A function is written to take one object, and `takes` gives it the parameters that the object's class declares:

    class GreetCall(ReadingKeywords):
        name: str = field(kw_only=False)

    @takes(GreetCall)
    def greet(call: GreetCall) -> str: ...

    greet("Ann", strict=True)

Type checkers read these classes as dataclasses, so they and `help` show each keyword with its type and its default.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import MISSING, Field, field, replace
from functools import wraps
from inspect import Parameter, Signature, get_annotations
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeAlias, TypeVar, dataclass_transform

from ..compiler.support.records import record

Check: TypeAlias = Callable[[str, Any], Any]
_Parameters = ParamSpec("_Parameters")
_Call = TypeVar("_Call", bound="Keywords")
_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")


@record
class Option:
    """The declaration of one keyword. `option` says what the fields mean."""

    default: object
    check: Check | None = None
    help: str | None = None
    flags: str = ""
    metavar: str | None = None
    positional: bool = False
    annotation: object = None


def option(*, default: object, check: Check, help: str | None, flags: str = "", metavar: str | None = None) -> Any:
    """Declare a keyword of the API, and the option of the command line that sets it.

    `check` is given the keyword's name and a caller's value. It raises `ShaclcError`, or returns the value in a
    standard form, and it also decides how the command line reads the value.
    `flags`, such as `"-e --ontology"`, are needed only where `--the-keyword` will not do. If `help` is None,
    only Python has the option.
    """
    return Option(default, check, help, flags, metavar)


@dataclass_transform(kw_only_default=True, field_specifiers=(option, field))
class Keywords:
    """The checked arguments of one call, as attributes. Those that were not given have their defaults."""

    declared: ClassVar[Mapping[str, Option]] = {}  # by keyword, with the inherited ones first

    def __init_subclass__(cls) -> None:
        declared = {name: each for base in cls.__bases__ for name, each in getattr(base, "declared", {}).items()}
        for name, annotation in get_annotations(cls).items():
            declared[name] = replace(_as_option(getattr(cls, name)), annotation=annotation)
            setattr(cls, name, declared[name].default)
        cls.declared = declared

    def __init__(self, **given: object) -> None:
        for name, value in given.items():
            check = self.declared[name].check
            setattr(self, name, check(name, value) if check else value)

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of the values whose keywords this class declares."""
        return {name: value for name, value in values.items() if name in cls.declared}

    @classmethod
    def unknown_keyword(cls, function: str, keyword: str) -> Exception:
        """Return the error for a keyword that is not declared."""
        return TypeError(f"{function}() got an unexpected keyword argument {keyword!r}")

    def given(self) -> dict[str, Any]:
        """Return the arguments that the caller gave."""
        return dict(vars(self))

    def with_defaults(self, defaults: Mapping[str, object]) -> Self:
        """Return a call that has these values, which are not checked, for the keywords that were not given."""
        if not defaults:
            return self
        changed = copy(self)
        vars(changed).update({**defaults, **self.given()})
        return changed


def _as_option(declaration: object) -> Option:
    """Read what a class assigns to a name: an `option`, a `field` that may be given by position, or a plain default."""
    if isinstance(declaration, Field):
        default = Parameter.empty if declaration.default is MISSING else declaration.default
        return Option(default, positional=not declaration.kw_only)
    return declaration if isinstance(declaration, Option) else Option(declaration)


def takes(call: Callable[_Parameters, _Call]) -> Callable[[Callable[[_Call], _Result]], Callable[_Parameters, _Result]]:
    """Make a function of one `Keywords` object into a function of the parameters that its class declares."""
    return lambda function: _with_parameters(function, call, is_method=False)


def method_takes(
    call: Callable[_Parameters, _Call],
) -> Callable[[Callable[[_Owner, _Call], _Result]], Callable[Concatenate[_Owner, _Parameters], _Result]]:
    """Do for a method what `takes` does for a function."""
    return lambda method: _with_parameters(method, call, is_method=True)


def _with_parameters(function: Callable[..., _Result], call: Any, is_method: bool) -> Callable[..., _Result]:
    parameters = [Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)] if is_method else []
    for name, declared in call.declared.items():
        kind = Parameter.POSITIONAL_OR_KEYWORD if declared.positional else Parameter.KEYWORD_ONLY
        parameters.append(Parameter(name, kind, default=declared.default, annotation=declared.annotation))
    parameters.sort(key=lambda parameter: parameter.kind)
    signature = Signature(parameters, return_annotation=function.__annotations__["return"])
    positional = [each.name for each in parameters if each.kind is not Parameter.KEYWORD_ONLY]

    @wraps(function)
    def public(*arguments: object, **keywords: object) -> _Result:
        if keywords and (unknown := keywords.keys() - signature.parameters.keys()):
            raise call.unknown_keyword(function.__name__, min(unknown))
        try:
            if not keywords and len(arguments) == len(positional):  # binding would be a twentieth of a small call
                given = dict(zip(positional, arguments, strict=True))
            else:
                given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        owner = [given.pop("self")] if is_method else []
        return function(*owner, call(**given))

    vars(public)["__signature__"] = signature
    annotations = {name: declared.annotation for name, declared in call.declared.items()}
    public.__annotations__ = {**annotations, "return": signature.return_annotation}
    return public
