"""`--physical KIND[:KEY=VALUE]...`, whose settings are its own or else its model's."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from wdmcore._errors import InputError, PluginError, located, unknown
from wdmcore._files.gnpy_library import ask_gnpy
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.network import Network
from wdmcore._model.noise.bands import total_power
from wdmcore._model.noise.models import KINDS, NoiseModel, Physical
from wdmcore._model.scenario import Scenario, noise_formats

USUAL_MODEL = "gn"
_CHECKED_POWER = 23  # dBm in a fibre, up to which it agrees with GNPy's solver
_OWN = ("power", "margin", "model")


def settings_in(spec: str) -> tuple[str, dict[str, str]]:
    """The kind, and the settings. Commas may stand between them as well as colons."""
    kind, parts = specs.split(re.sub(r",\s*(?=[A-Za-z_][\w-]*\s*=)", ":", spec))
    settings: dict[str, str] = {}
    for key, value in map(specs.keyword_and_value, parts):
        if not key:
            raise InputError(f"--physical {spec}: write KEY={value}, as in power=-7")
        if (key := key.lower().replace("-", "_")) in settings:
            raise InputError(f"--physical {spec}: {key} is given twice")
        settings[key] = value
    return kind.lower(), settings


def model_named(given: object) -> str | None:
    """The name of the plugin that a spec of `--physical` uses."""
    kind, settings = settings_in(given) if isinstance(given, str) else ("none", {})
    return None if kind in ("none", "gnpy") else settings.get("model", USUAL_MODEL)


def parse_physical(
    given: object, registry: Registry, network: Network, equipment: object
) -> Physical | None:
    """`equipment` is the value of `--modulations`."""
    if given is None or isinstance(given, Physical):
        return given
    if not isinstance(given, str):
        raise InputError(f"--physical is none, worst, live or gnpy, not {given!r}")
    kind, settings = settings_in(given)
    if kind == "none" and settings:
        raise InputError(f"--physical none takes no settings, such as {next(iter(settings))}")
    if kind == "none":
        return None
    if kind not in KINDS:
        raise unknown("kind of --physical", kind, ("none", *KINDS))
    if kind == "gnpy":
        for key in settings.keys() - {"margin"}:
            raise InputError(
                f"--physical gnpy takes only a margin, and no {key}; GNPy's files set the rest"
            )
        return Physical("gnpy", ask_gnpy(network, equipment), margin=settings.get("margin"))  # type: ignore[arg-type]
    name = settings.get("model", USUAL_MODEL)
    known = [*_OWN, *(each.name for each in registry.find("noise", name).parameters())]
    with located("--physical"):
        for key in settings.keys() - set(known):
            raise unknown("setting", key, known)
        others = [f"{key}={value}" for key, value in settings.items() if key not in _OWN]
        model = build_model(":".join([name, *others]), registry)
        return Physical(kind, model, settings.get("power"), settings.get("margin"))  # type: ignore[arg-type]


def build_model(spec: str, registry: Registry) -> NoiseModel:
    model = registry.build("noise", spec)
    if not isinstance(model, NoiseModel):
        raise PluginError(f"the model of noise {spec} must be a wdmcore.NoiseModel, not {model!r}")
    return model


def check_network(physical: Physical | None, network: Network) -> Iterable[str]:
    """Refuse one that the model does not suit. Returns notes."""
    if physical is None or not isinstance(physical.model, NoiseModel):
        return ()
    for use in ("km", "noise"):
        network.check_suits(use)
    return list(physical.model.check_network(network))


def noise_notes(scenario: Scenario) -> Iterator[str]:
    if scenario.physical is None or scenario.physical.kind == "gnpy":
        return
    yield from scenario.network.noise_notes
    power = noise_formats(scenario).tables.power
    if scenario.physical.power is None:
        yield f"the power is {power:g} dBm in each lit slot, the best at full load"
    if scenario.bands and (total := total_power(scenario._medium, power)) > _CHECKED_POWER:
        yield (
            f"a full fibre carries {total:.1f} dBm, and above {_CHECKED_POWER} the model of Raman "
            "scattering may be off by over 0.2 dB"
        )
