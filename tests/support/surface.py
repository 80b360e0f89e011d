"""The public surface of the installed wdmcore, as lines of text.

To record a release: python tests/support/surface.py > tests/data/released/VERSION.txt
"""

import dataclasses
import inspect
import json
import tempfile
import typing
from pathlib import Path

import click

import wdmcore
import wdmcore.gym
import wdmcore.testing
import wdmcore_plugins
from wdmcore_cli.main import main


def surface():
    lines = [*_names(), *_commands("wdmcore", main), *_plugins(), *_outputs()]
    return sorted(set(lines))


def _names():
    for module in (wdmcore, wdmcore.gym, wdmcore.testing, wdmcore_plugins):
        for name in module.__all__:
            yield from _thing(f"{module.__name__}.{name}", getattr(module, name))
    for name, hook in vars(wdmcore.hookspecs).items():
        if name.startswith("wdmcore_"):
            yield from _thing(f"wdmcore.hookspecs.{name}", hook)


def _thing(name, thing):
    yield f"name {name}"
    if inspect.isfunction(thing):
        yield from _parameters(name, thing)
    elif typing.is_typeddict(thing):
        yield from (f"key {name}[{key}]" for key in thing.__annotations__)
    elif inspect.isclass(thing):
        yield from _class(name, thing)


def _class(name, kind):
    for base in kind.__mro__[1:]:
        if base.__name__ in wdmcore.__all__ or base.__module__ == "builtins":
            yield f"base {name} is {base.__name__}"
    if inspect.isfunction(kind.__init__):
        yield from _parameters(name, kind.__init__)
    for method in getattr(kind, "__abstractmethods__", ()):
        yield f"required {name}.{method}"
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*dir(kind), *fields} - set(dir(Exception)):
        if not member.startswith("_") and not _is_gymnasiums(kind, member):
            yield f"name {name}.{member}"
            if callable(method := getattr(kind, member, None)):
                yield from _parameters(f"{name}.{member}", method)


def _is_gymnasiums(kind, member):
    """What is inherited from there changes with its version, and is not ours to promise."""
    owner = next((base for base in kind.__mro__ if member in vars(base)), kind)
    return owner.__module__.startswith("gymnasium")


def _parameters(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for place, each in enumerate(parameters):
        if each.kind is each.VAR_KEYWORD:
            hint = typing.get_type_hints(function, localns=vars(wdmcore.gym)).get(each.name)
            for options in filter(typing.is_typeddict, typing.get_args(hint)):
                yield from (f"parameter {name}({key})" for key in options.__annotations__)
            continue
        yield f"parameter {name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"position {name}({each.name}) is {place}"
        if each.default is each.empty:
            yield f"required {name}({each.name})"
        elif isinstance(each.default, str | int | float | tuple):
            yield f"default {name}({each.name}) is {each.default!r}"


def _commands(name, command):
    yield f"command {name}"
    for each in command.params:
        yield from (f"option {name} {flag}" for flag in each.opts if flag.startswith("-"))
        if each.required:
            yield f"required {name} {each.opts[-1]}"
        if each.multiple and each.callback is None:
            yield f"repeatable {name} {each.opts[-1]}"
        for choice in getattr(each.type, "choices", ()):
            yield f"choice {name} {each.opts[-1]} {choice}"
    if isinstance(command, click.Group):
        for word, inner in command.commands.items():
            yield from _commands(f"{name} {word}", inner)


def _plugins():
    for plugin in wdmcore.list_plugins()["plugins"]:
        name = f"{plugin['kind']} {plugin['name']}"
        yield f"plugin {name}"
        yield from (f"key list_plugins.{key}" for key in plugin)
        for place, each in enumerate(plugin["parameters"]):
            yield f"plugin {name}:{each['name']}={each['default']}"
            if place == 0:
                yield f"plugin {name} first takes {each['name']}"


def _outputs():
    small = {"wavelengths": 3, "converters": "all", "load": 3}
    solved = wdmcore.solve("tandem", **small)
    described = wdmcore.describe("tandem", list_paths=True, **small)
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text('topology = "tandem"\nload = 3\ncalls = 1e3\n[sweep]\nwavelengths = [2]')
        results = {
            "compare": wdmcore.compare("tandem", **small),
            "dimension": wdmcore.dimension("tandem", blocking=0.1, **small),
            "solve": solved.summary,
            "describe": described,
            "plan_study": wdmcore.plan_study(study),
            "run_study": wdmcore.run_study(study, folder),
            "check_plugin": wdmcore.testing.check_plugin("cs"),
        }
    for name, result in results.items():
        yield from _keys(f"key {name}", json.loads(result.format("json")))
        yield f"columns {name} {result.format('csv').splitlines()[0]}"
    scenario = described.scenario
    for name, value in {
        "solve()": solved,
        "describe()": described,
        "Routes()": scenario.paths,
        "TableRule()": wdmcore_plugins.CompleteSharing().rule(scenario),
        "Controller()": solved.controller,
        "PartitionProcess()": solved.controller.process,
        "SwitchingCurves()": wdmcore.SwitchingCurves(solved),
    }.items():
        yield from (f"name {name}.{each}" for each in dir(value) if not each.startswith("_"))


def _keys(name, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(name, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}.{key}"
            yield from _keys(f"{name}.{key}", item)


if __name__ == "__main__":
    print("\n".join(surface()))
