"""Loads one YAML file with ESPHome's own loader, and prints what espctl needs as JSON.

Usage: read_node.py FILE SUBSTITUTIONS_AS_JSON

The last line of stdout is the result. It holds passwords, so it must not be logged.
src/services/esphome-folder/node.ts describes its fields.
"""

import hashlib
import json
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml
from esphome import config as loader
from esphome import const, yaml_util
from esphome.core import CORE, EsphomeError

Json = dict[str, Any]

SECRET_FILES = ("secrets.yaml", "secrets.yml")
SECRET_OPTION = re.compile(r"(password|key|psk|token|secret)$", re.IGNORECASE)
SHORTEST_MASKED = 4


class Tags:
    """Records what the tags that reach outside a file were used for."""

    def __init__(self) -> None:
        self.secrets: dict[str, str] = {}
        self.folders: list[Path] = []
        self.reads_environment = False
        for kind in (yaml_util.ESPHomeLoader, yaml_util.ESPHomePurePythonLoader):
            for tag, construct in list(kind.yaml_constructors.items()):
                if tag in ("!secret", "!env_var") or "!include_dir" in str(tag):
                    kind.add_constructor(tag, self._recording(construct))

    def _recording(self, construct: Callable[..., Any]) -> Callable[..., Any]:
        def record(parser: Any, node: yaml.Node) -> Any:
            value = construct(parser, node)
            if node.tag == "!secret":
                self.secrets[node.value] = str(value)
            elif node.tag == "!env_var":
                self.reads_environment = True
            else:
                self.folders.append(Path(parser.name).parent / node.value)
            return value

        return record


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Every scalar of a configuration, with the name of its option."""
    if isinstance(value, dict):
        for name, member in value.items():
            yield from leaves(member, str(name))
    elif isinstance(value, (list, tuple)):
        for item in value:
            yield from leaves(item, key)
    else:
        yield key, value


def passwords_in(config: Any) -> list[str]:
    return [str(value) for key, value in leaves(config) if isinstance(value, (str, int)) and SECRET_OPTION.search(key)]


def tree(path: Path) -> Iterator[Path]:
    """A file, or a folder and everything in it."""
    yield path
    if path.is_dir():
        for child in sorted(path.iterdir()):
            if not child.name.startswith((".", "__pycache__")):
                yield from tree(child)


def other_inputs(config: Json) -> Iterator[Path]:
    """What a build reads besides YAML: headers, fonts, images and external components."""
    core = config["esphome"]
    for include in [*core.get("includes", []), *core.get("includes_c", [])]:
        if not include.startswith("<"):
            yield from tree(CORE.relative_config_path(include))
    for _, value in leaves(config):
        if isinstance(value, Path) and CORE.relative_config_path(value).is_file():
            yield CORE.relative_config_path(value)
    bundled = Path(const.__file__).parent
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__file__", None)
        is_component = re.fullmatch(r"esphome\.components\.\w+", name)
        if is_component and file and not Path(file).is_relative_to(bundled):
            yield from tree(Path(file).parent)


def sleep_cycle_ms(deep_sleep: Json) -> int | None:
    """One sleep and one waking period. A node that only a pin wakes has no cycle."""
    if "sleep_duration" not in deep_sleep:
        return None
    awake = deep_sleep.get("run_duration")
    awake = awake["default"] if isinstance(awake, dict) else awake
    periods = (deep_sleep["sleep_duration"], awake)
    return sum(int(period.total_milliseconds) for period in periods if period)


def undiscoverable_prefix(config: Json) -> str | None:
    """The topic prefix of a node that sends no discovery messages, unless it is the default."""
    mqtt = config.get("mqtt")
    if mqtt is None or mqtt["discovery"] is True or mqtt["topic_prefix"] == CORE.name:
        return None
    return mqtt["topic_prefix"] or None


def describe(config: Json) -> Json:
    core = config["esphome"]
    api, web = config.get("api"), config.get("web_server")
    ota = next((o for o in config.get("ota", []) if o["platform"] == "esphome"), {})
    area = core.get("area")
    login = (web or {}).get("auth", {})
    encryption = (ota if api is None else api).get("encryption")
    return {
        "name": CORE.name,
        "friendlyName": CORE.friendly_name or None,
        "addsMacSuffix": core["name_add_mac_suffix"],
        "area": area["name"] if isinstance(area, dict) else area,
        "project": core.get("project", {}).get("name"),
        "version": core.get("project", {}).get("version", const.__version__),
        "host": "127.0.0.1" if CORE.is_host else CORE.address,
        "apiPort": None if api is None else api["port"],
        "webPort": CORE.web_port,
        "hasMqtt": "mqtt" in config,
        "topicPrefix": undiscoverable_prefix(config),
        "hasLights": any(not one.get("internal") for one in config.get("light", [])),
        "isBundled": "oxrs" in config,
        "sleepsMs": sleep_cycle_ms(config.get("deep_sleep", {})),
        "access": {
            "key": (encryption or {}).get("key"),
            "isPlain": encryption is None,
            "otaPassword": ota.get("password") or None,
            "otaPort": ota.get("port"),
            "username": login.get("username"),
            "password": login.get("password"),
        },
        "passwords": passwords_in(config),
    }


def short_name(path: Path) -> str:
    """Relative to the node's file, or for a download to the root of its copy."""
    path, data = path.resolve(), CORE.data_dir.resolve()
    if path.is_relative_to(data):
        return f"{'/'.join(path.relative_to(data).parts[2:]) or path.name} (remote)"
    return os.path.relpath(path, CORE.config_dir.resolve())


def describe_inputs(yaml_files: list[Path], others: list[Path], tags: Tags) -> Json:
    """A digest of everything that goes into the image, and one of each part."""

    def part(kind: str, path: Path) -> tuple[str, Path]:
        is_main = path == CORE.config_path.resolve()
        return f"{'yaml' if is_main else kind}:{short_name(path)}", path

    files = dict(part("package", p) for p in yaml_files if p.is_file())
    assets = dict(part("file", p) for p in others if p.is_file())
    contents = {name: digest(p.read_bytes()) for name, p in (files | assets).items()}
    whole = [CORE.config_hash, sorted(contents[name] for name in assets)]
    parts = {n: d for n, d in contents.items() if not n.endswith(SECRET_FILES)}
    parts |= {f"secret:{n}": digest(v.encode()) for n, v in tags.secrets.items()}
    return {
        "inputs": {
            "esphome": const.__version__,
            "digest": digest(json.dumps(whole).encode()),
            "parts": parts,
        },
        "files": {name: str(path) for name, path in (files | assets).items()},
    }


def is_package(raw: Any) -> bool:
    """Whether a file names no node, once its own packages and substitutions are applied."""
    core = raw.get("esphome") if isinstance(raw, dict) else None
    name = core.get("name") if isinstance(core, dict) else None
    return name is None or "$" in str(name)


def place(document: Any, line: int) -> str:
    return f"{short_name(Path(str(document)))}, line {line + 1}"


def explain_exception(error: BaseException) -> str:
    cause: BaseException | None = error
    found = str(error)
    while cause:
        if isinstance(cause, yaml.MarkedYAMLError):
            mark = cause.problem_mark or cause.context_mark
            problem = cause.problem or cause.context
            # The parser quotes what it cannot read, which there is a secret.
            if mark and str(mark.name).endswith(SECRET_FILES):
                problem = "This is not valid YAML. Put the value in quotes"
            found = f"{place(mark.name, mark.line)}: {problem}" if mark else found
        cause = cause.__cause__ or cause.__context__
    return found


def explain_invalid(result: loader.Config) -> str:
    error = result.errors[0]
    # The only source of ESPHome's own wording, with its "Did you mean".
    text = loader._format_vol_invalid(error, result)
    if getattr(error.__cause__, "__cause__", None):
        text = explain_exception(error)
    span = result.get_deepest_document_range_for_path(error.path, get_key=True)
    if span is None or ", line " in text:
        return text
    return f"{place(span.start_mark.document, span.start_mark.line)}: {text}"


def load(substitutions: Json) -> tuple[loader.Config | None, str | None]:
    """The validated configuration or what is wrong with it. Neither for a package."""
    try:
        raw = yaml_util.load_yaml(CORE.config_path)
        if not isinstance(raw, dict):
            return None, None
        result = loader.validate_config(raw, substitutions)
    except (EsphomeError, loader.vol.Invalid) as error:
        return None, explain_exception(error)
    if not result.errors:
        return result, None
    has_resolved = CORE.raw_config is not None and "packages" not in CORE.raw_config
    if has_resolved and is_package(CORE.raw_config):
        return None, None
    CORE.raw_config = CORE.raw_config or raw
    return None, explain_invalid(result)


def masked(text: str, secrets: list[str]) -> str:
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= SHORTEST_MASKED:
            text = text.replace(secret, "****")
    return " ".join(text.split())


def without_none(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: without_none(one) for key, one in value.items() if one is not None}


def read(file: Path, substitutions: Json) -> Json:
    CORE.config_path = file
    tags = Tags()
    with yaml_util.track_yaml_loads() as loaded:
        config, error = load(substitutions)
    yaml_files = list(dict.fromkeys(loaded))
    others = [path.resolve() for path in other_inputs(config)] if config else []
    folders = [path for folder in tags.folders for path in tree(folder)]
    watched = [*yaml_files, *others, *folders, Path(const.__file__), Path(__file__)]
    secrets = [*tags.secrets.values(), *passwords_in(CORE.raw_config)]
    result = {
        "watched": [str(path) for path in dict.fromkeys(watched)],
        "readsEnvironment": tags.reads_environment,
        "error": error and masked(error, secrets),
    }
    if config is None:
        return result
    CORE.config = config
    node = describe(config) | describe_inputs(yaml_files, others, tags)
    return result | {"node": node}


if __name__ == "__main__":
    logging.disable()
    description = read(Path(sys.argv[1]), json.loads(sys.argv[2]))
    print(f"\n{json.dumps(without_none(description))}")
