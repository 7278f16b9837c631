"""A method's steps as machine code. Each step that has a contract is compiled on its own.

Its code is kept under a digest of all that it reads, with the contracts of the steps that it calls and the
types of the fields that it names. Importing this module fails on a Numba that `compile.steps` does not fit.
"""

import copy
import functools
import graphlib
import hashlib
import inspect
import re
import uuid
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from rdexlib.compile.bytecode import mentions
from rdexlib.compile.copies import ABSENT, rebuilt
from rdexlib.compile.identity import digest, module_digest
from rdexlib.compile.steps import build, fields, memory, stacking, table
from rdexlib.solvers.plain import recording
from rdexlib.solvers.plain.contracts import RULE_NAMES, function_from, split, verification
from rdexlib.solvers.plain.loose import Step, defaults, loosen, own_fields, slots
from rdexlib.solvers.plain.points import Point, Trial
from rdexlib.solvers.plain.probe import examples
from rdexlib.solvers.plain.run import unset
from rdexlib.solvers.plain.sets import CONSTANT_FIELDS, StepSet

_CONVENTION = build.ENGINE, module_digest(__name__), digest(verification, RULE_NAMES)
_made: dict[str, Any] = {}  # by code: a compiled step or why there is none, fields' types, or a Program


class Refusal(Exception):
    """Its arguments are a step's name, and why it cannot be compiled."""


@functools.cache
def _types(track: str) -> build.Types:
    return build.Types(Point, Trial, "vector" if track == "multi" else "float", examples(track))


def _hash(*things: Any) -> str:
    return hashlib.sha256(repr((_CONVENTION, things)).encode()).hexdigest()


def _refuse_unsafe(part: FunctionType, edited: bool) -> None:
    code = part.__code__
    if "print" in code.co_names or "print" in mentions(code, "LOAD_GLOBAL"):
        raise TypeError("it prints")
    if "getattr" in mentions(code, "LOAD_GLOBAL"):
        raise TypeError("it uses getattr, where hasattr would compile")
    if edited and ("pop" in code.co_names or mentions(code, "DELETE_SUBSCR")):
        raise TypeError("Numba's pop and del corrupt a list of points, so take a slice instead")


def _readers(part: FunctionType) -> dict[str, Any]:
    """For each option of a function, under the name `read_NAME`, what gives its value."""
    return {
        f"read_{name}": table.option(f"{step} {k}", kind) for name, (step, k, kind) in slots(part).items()
    }


def _with_options(part: FunctionType, jitted: Any) -> FunctionType:
    """A function that fills in the options which its caller leaves out."""
    options, scope = slots(part), {"step": jitted, **_readers(part)}
    scope |= {f"default_{name}": None if name in options else value for name, value in defaults(part).items()}
    names = list(inspect.signature(part).parameters)
    parameters = [name + f"=default_{name}" * (f"default_{name}" in scope) for name in names]
    passed = [f"{n}=" + f"read_{n}() if {n} is None else " * (n in options) + n for n in names]
    return function_from(part.__name__, ", ".join(parameters), [f"return step({', '.join(passed)})"], scope)


class Program:
    """The compiled form of some steps: of all, or only of the edited ones, to learn whether they compile."""

    def __init__(self, steps: StepSet, now: dict[str, Step], everything: bool, record: bool = False) -> None:
        self.set, self.now, self.types = steps, dict(now), _types(steps.track)
        self.edited = {name for name in steps.homes if (name, now[name].digest) not in steps.trusted}
        try:
            graphlib.TopologicalSorter({name: step.calls for name, step in now.items()}).prepare()
        except graphlib.CycleError as error:
            raise Refusal(error.args[1][0], "it calls itself through another step") from None
        with build.lock:
            self.fields = {name: self.types.of(kind) for name, kind in steps.fields.items()}
            own = own_fields(steps, now)
            self.fields |= self._field_types(set(own)) if own else {}
            if record and own:
                note = recording.for_compiling({name: fields.shape_of(self.fields.get(name)) for name in own})
                self.now["_note_own"] = loosen("_note_own", steps, {"_note_own": note}, {})
            self.cells = [fields.cell_of(name, kind) for name, kind in self.fields.items()]
            names = sorted(self._alone(), key=lambda name: not self.edited & self._unit(name))
            self.code = {
                name: self._compiled(name) for name in names if everything or self.edited & self._unit(name)
            }
            self.entry = self._entry() if everything else None

    def _alone(self) -> list[str]:
        return [name for name in self.now if self.set.contract_of(name)[0]]

    def _unit(self, name: str) -> set[str]:
        """A step, and those without a contract that are compiled into it."""
        inner = [other for other in self.now[name].calls if not self.set.contract_of(other)[0]]
        return {name}.union(*map(self._unit, inner))

    def _names(self, name: str) -> set[Any]:
        """All that may be the name of a field that a step, or the check of its results, uses."""
        contract = self.set.contract_of(name)[0]
        in_rule = re.findall(r"run\.(\w+)", contract.rule) if contract and name in self.edited else []
        return set(in_rule).union(*(self.now[one].names for one in self._unit(name)))

    def _signature(self, name: str, run: Any = fields.ANY_RUN) -> Any:
        contract, kinds = self.set.contract_of(name)
        assert contract
        takes, gives = ([kinds.get(one, "float") for one in split(names)] for names in contract[:2])
        return self.types.signature(takes, gives, run)

    def _stub(self, name: str) -> Any:
        return table.stub(name, self._signature(name), name == "evaluate")

    def _identity(self, name: str) -> Any:
        """All that decides a step's machine code but its fields' types. None if some of that is unknown."""
        unit = sorted(self._unit(name))
        called = sorted({name}.union(*(self.now[one].calls for one in unit)) & {*self._alone()})
        digests = [(one, self.now[one].digest, one in self.edited) for one in unit]
        known = all(digest for _, digest, _ in digests)
        rule = self.set.contract_of(name)[0] if name in self.edited else None
        return (name, digests, [(one, str(self._signature(one))) for one in called], rule) if known else None

    def _linked(self, name: str, tag: str) -> tuple[FunctionType, Any, Any]:
        """A copy of a step: as Python, jitted, and jitted so that it may be called without its options."""
        step, edited = self.now[name], name in self.edited
        stacks = edited and stacking.STACKERS & step.names and {"x", "f", "g", "h"} & step.names
        made: list[tuple[FunctionType, Any, Any]] = []

        def meaning(other: str, value: Any) -> Any:
            if value is ABSENT and other in step.calls:
                alone = self.set.contract_of(other)[0]
                return self._stub(other) if alone else self._linked(other, f"{tag}_{len(made)}{other}")[2]
            if value is np and stacks:
                return stacking.NUMPY
            return fields.has_field if value is ABSENT and other == "hasattr" else value

        def finish(part: FunctionType) -> Any:
            _refuse_unsafe(part, edited)
            part.__qualname__ = f"{part.__name__}_{tag}_{len(made)}"  # machine code is linked by name
            jitted = filled = build.part(part, edited)
            if slots(part):
                outer = _with_options(part, jitted)
                outer.__qualname__ = f"{part.__qualname__}_filled"
                filled = build.part(outer, False)
            made.append((part, jitted, filled))
            return filled

        if not any(step.form is part for part in step.parts):
            raise TypeError("it is not an ordinary function, or it assigns to a name outside itself")
        top = rebuilt(step.form, meaning, finish, True)
        return next(found for found in made if found[2] is top)

    def _top(self, name: str, tag: str) -> FunctionType:
        """A function of a step's contracted arguments, which passes it its options and checks its results."""
        (contract, kinds), (part, jitted, _) = self.set.contract_of(name), self._linked(name, tag)
        assert contract
        if name not in self.edited and not defaults(part):
            return part
        passed = ", ".join([*split(contract.takes), *(f"{one}=read_{one}()" for one in slots(part))])
        lines, scope = [f"result = step({passed})"], {"step": jitted, **_readers(part)}
        if contract.gives and name in self.edited:
            lines += verification(name, contract, kinds)
            jit = functools.partial(build.part, edited=False)
            scope |= {one: rebuilt(value, lambda _, same: same, jit) for one, value in RULE_NAMES.items()}
        elif contract.gives:
            lines.append("return result")
        return function_from(name, contract.takes, lines, scope)

    def _field_types(self, own: set[str]) -> dict[str, Any]:
        def attempt(name: str, run: Any) -> None:
            tag = uuid.uuid4().hex[:12]
            build.part(self._top(name, tag), False).compile(self._signature(name, run).args)

        users = [name for name in self._alone() if own & self._names(name)]
        identities = [self._identity(name) for name in users]
        code = _hash(identities, sorted(own), str(self.fields)) if all(identities) else None
        if code is None or code not in _made:
            groups: tuple[list[Any], list[Any]] = [], []
            for name in users:
                writes = any(own & self.now[one].sets for one in self._unit(name))
                groups[not writes].append((own & self._names(name), functools.partial(attempt, name)))
            _made[str(code)] = build.field_types(*groups, self.fields, own, code)
        return _made[str(code)]

    def _compiled(self, name: str) -> Any:
        named, identity = self._names(name), self._identity(name)
        run = fields.RunType(
            {one: kind for one, kind in self.fields.items() if one in named}, CONSTANT_FIELDS
        )
        code = _hash(identity or uuid.uuid4().hex, str(run))
        if code not in _made:
            try:
                top, signature = self._top(name, code[:12]), self._signature(name, run)
                _made[code] = build.whole(top, signature, name, code, keep=identity is not None)
            except Exception as error:
                blamed = sorted(self.edited & self._unit(name), key=lambda one: one != name) or [name]
                _made[code] = " or ".join(blamed), build.reason(error)
        if isinstance(_made[code], tuple):
            raise Refusal(*_made[code])
        return _made[code]

    def _entry(self) -> Any:
        """What Python calls."""
        signature = self._signature("_search")
        code = _hash("entry", str(signature))
        if code not in _made:
            rest = "meter, x0, record, columns, width"
            scope = {"search": self._stub("_search"), "this_run": fields.this_run}
            entry = function_from("entry", f"rng, {rest}", [f"return search(rng, this_run(), {rest})"], scope)
            signature = signature.return_type(signature.args[0], *signature.args[2:])
            _made[code] = build.whole(entry, signature, "entry", code, keep=True)
        return _made[code]

    def search(self, patrol: Callable[[str], None], *arguments: Any) -> Any:
        """`run._search`, but for its run. What it raises names the step."""
        options = {
            f"{name} {k}": one.value for name, step in self.now.items() for k, one in enumerate(step.options)
        }
        with build.lock:
            addresses = {name: build.address(code) for name, code in self.code.items()}
            running = table.Table(addresses, options, self.cells, patrol)
        try:
            with running:
                return self.entry(*arguments)  # type: ignore[misc]
        except BaseException as error:
            left = [name for name in running.steps_left() if not name.startswith("_")]
            if isinstance(error, AttributeError) and str(error) in self.fields:
                raise unset(left[0] if left else "that records the state", str(error)) from None
            error.__suppress_context__ = True  # which only says that a loop was stopped
            if left:
                error.add_note(
                    f"This was raised in the step {', called by '.join(left)}. "
                    "With compiled=False, Python shows the line."
                )
            raise
        finally:
            memory.release_spares(running)


def program(steps: StepSet, now: dict[str, Step], everything: bool, record: bool) -> Program:
    """The Program of these steps, with their present values. It is put together once for each version."""
    versions = [(name, step.digest, (name, step.digest) in steps.trusted) for name, step in now.items()]
    if not all(step.digest for step in now.values()):
        return Program(steps, now, everything, record)
    code = _hash(versions, steps.track, steps.contracts, steps.kinds, steps.fields, everything, record)
    if code not in _made:
        _made[code] = Program(steps, now, everything, record)
    ready = copy.copy(_made[code])
    ready.now = now
    return ready
