"""What the user asked of `pack`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

from .. import _arguments
from .._arguments import Bound
from ._model import Dataset, Variable

PackCodec: TypeAlias = Literal["round", "strict", "dense"]
Names: TypeAlias = str | int | Iterable[str | int]
Variables: TypeAlias = str | Iterable[str] | Mapping[str, float | Mapping[str, float] | None]

CODECS = ("round", "strict", "dense")
KEEPS = ("persistence", "flow")


def bound_of(given: Mapping[str, Any]) -> Bound | None:
    """The one bound among the keywords `abs`, `noa` and `rel`."""
    if unknown := given.keys() - {"abs", "noa", "rel"}:
        raise ValueError(f"`{unknown.pop()}` is no kind of bound; choose abs, noa or rel")
    sizes = given.get("abs"), given.get("noa"), given.get("rel")
    return None if sizes == (None, None, None) else _arguments.bound(*sizes)


def names_of(given: Names) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def check_dimensions(dataset: Dataset, names: Iterable[str]) -> None:
    variables = dataset.variables.values()
    for name in names:
        if not any(variable.axes_named((name,)) for variable in variables):
            known = sorted({v.axis_name(axis) for v in variables for axis in range(len(v.shape))})
            raise ValueError(f"there is no dimension {name}; choose from {', '.join(known)}")


@dataclass(frozen=True)
class Request:
    codec: PackCodec
    keep: tuple[str, ...]
    periodic: tuple[str, ...]
    independent: tuple[str, ...] | None
    """None stands for time and ensemble axes."""
    named: dict[str, Bound]
    others: Bound | None
    """The bound of the variables that are not named, if they are to be packed."""

    @classmethod
    def check(
        cls,
        bound: Bound | None,
        variables: Variables | None,
        codec: PackCodec,
        keep: Names,
        periodic: Names,
        independent: Names | None,
    ) -> Self:
        if codec not in CODECS:
            raise ValueError(f"`codec` is {codec!r}; choose one of {', '.join(CODECS)}")
        if unknown := set(names_of(keep)).difference(KEEPS):
            raise ValueError(f"`keep` names {unknown.pop()!r}; choose from {', '.join(KEEPS)}")
        if variables is not None and not isinstance(variables, Mapping):
            variables = dict.fromkeys(names_of(variables))
            if not variables:
                raise ValueError("`variables` is empty; name some, or give None for all")
        own = variables or {}
        named = {name: _own_bound(name, given, bound) for name, given in own.items()}
        if bound is None and not named:
            raise ValueError("no error bound; give `abs`, `noa` or `rel`")
        request = cls(
            codec,
            tuple(option for option in KEEPS if option in names_of(keep)),
            names_of(periodic),
            None if independent is None else names_of(() if independent == "none" else independent),
            named,
            None if None in own.values() else bound,
        )
        kinds = {kind for kind, _ in [*named.values(), *([bound] if bound else [])]}
        strict = {"keep": request.keep, "periodic": request.periodic, "rel": "rel" in kinds}
        for option, is_given in strict.items():
            if is_given and codec == "dense":
                raise ValueError(f"`dense` has no `{option}`; choose the codec `strict` or `round`")
        if both := set(request.periodic).intersection(request.independent or ()):
            raise ValueError(f"{both.pop()} is both periodic and independent; choose one")
        return request

    def check_names(self, dataset: Dataset) -> None:
        check_dimensions(dataset, (*self.periodic, *(self.independent or ())))
        for name in self.named:
            if not any(_is_called(variable, name) for variable in dataset.variables.values()):
                floats = [path for path, variable in dataset.variables.items() if variable.is_float]
                raise ValueError(f"there is no variable {name}; choose from {', '.join(floats)}")

    def bound_by_name(self, variable: Variable) -> Bound | None:
        """A full path counts before a bare name, which stands for that variable in every group."""
        names = sorted((name for name in self.named if _is_called(variable, name)), key=len)
        return self.named[names[-1]] if names else None


def _is_called(variable: Variable, name: str) -> bool:
    return name in (variable.name, variable.path, f"/{variable.path}")


def _own_bound(name: str, given: Any, general: Bound | None) -> Bound:
    if isinstance(given, Mapping):
        bound = bound_of(given)
    else:
        bound = general if given is None or general is None else bound_of({general[0]: given})
    if bound is None:
        raise ValueError(f"no kind of bound for {name}; give `abs`, `noa` or `rel`")
    return bound
