"""public_api.txt lists the public names and signatures, so that none changes by accident."""

import dataclasses
import inspect
from pathlib import Path

import subgrad as sg

ROOT = Path(__file__).parent.parent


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
        if thing in (sg.Domain, sg.Solver, sg.sklearn.QuantileRegressor):
            # scikit-learn adds the set_..._request methods.
            methods = (
                item for item in vars(thing).items() if not item[0].startswith(("_", "set_"))
            )
            yield from (f"{name}.{method}{signature(function)}" for method, function in methods)


def public_api():
    return [
        line for module in (sg, sg.cvxpy, sg.sklearn) for line in describe(module.__name__, module)
    ]


def test_names_and_signatures():
    assert public_api() == Path(__file__).with_name("public_api.txt").read_text().splitlines()


def test_nothing_else_is_public():
    names = {name for name in vars(sg) if not name.startswith("_")}
    assert names <= {*sg.__all__, "cvxpy", "linopy", "pulp", "pyomo", "sklearn"}


def test_the_reference_names_everything():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    others = "cvxpy.Subgrad cvxpy.register pyomo.Subgrad pulp.Subgrad linopy.solve"
    names = (*sg.__all__, *others.split(), "sklearn.QuantileRegressor")
    assert [name for name in names if f"\n### {name}\n" not in reference] == []


def test_everything_has_a_docstring_for_the_reference():
    things = [getattr(module, name) for module in (sg, sg.theory) for name in module.__all__]
    assert [thing for thing in things if not thing.__doc__] == []


def test_the_version_is_the_same_everywhere():
    assert f"\nversion: {sg.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {sg.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
