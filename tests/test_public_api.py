"""Every public name is a promise. A line of public_api.txt may grow or be added, but never go."""

import dataclasses
import inspect
from pathlib import Path

import subgrad as sg


def signature(function):
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def describe(name, thing):
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from describe(f"{name}.{inner}", getattr(thing, inner))
    elif thing is sg.Status:
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    elif thing in (sg.Result, sg.State):
        fields = {field.name for field in dataclasses.fields(thing)} | set(vars(thing))
        yield from (f"{name}.{field}" for field in sorted(fields) if not field.startswith("_"))
    else:
        yield name + signature(thing)
        if thing is sg.Domain:
            methods = (item for item in vars(thing).items() if not item[0].startswith("_"))
            yield from (f"{name}.{method}{signature(function)}" for method, function in methods)


def public_api():
    return [*describe("subgrad", sg), *describe("subgrad.cvxpy", sg.cvxpy)]


def test_names_and_signatures():
    assert public_api() == Path(__file__).with_name("public_api.txt").read_text().splitlines()


def test_nothing_else_is_public():
    assert {name for name in vars(sg) if not name.startswith("_")} <= {*sg.__all__, "cvxpy"}


def test_the_reference_names_everything():
    reference = (Path(__file__).parent.parent / "docs" / "api.md").read_text("utf-8")
    assert [name for name in (*sg.__all__, *sg.theory.__all__) if f"`{name}" not in reference] == []
