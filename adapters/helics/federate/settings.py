"""The federate's configuration: a HELICS JSON file, with the spec's parameters laid over it."""

import json
import re
from dataclasses import dataclass
from typing import Any

import metasync
from federate.library import Fault, instead_of
from federate.values import FORMATS, TYPES, type_named

Entry = dict[str, Any]

#: The keys that the spec may give to each kind of interface.
_KEYS = {
    "publications": ["key", "type", "unit"],
    "subscriptions": ["key", "type", "unit", "optional"],
    "endpoints": ["key", "destination", "format", "envelope", "optional"],
}
_SECTIONS = ["publications", "subscriptions", "inputs", "endpoints"]
_STRING_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)


@dataclass(frozen=True)
class Port:
    """One interface of the federate, and the item that stands for it."""

    item: str
    key: str
    #: A key of TYPES. A subscription without one takes its publication's.
    type: str = ""
    unit: str = ""
    about: str = ""
    optional: bool = False
    destination: str = ""
    format: str = "text"
    envelope: bool = False


class Settings:
    def __init__(self, setup: metasync.Setup) -> None:
        _declare_params(setup)
        path = setup.param("config", None)
        #: What HELICS is given.
        self.config: Entry = _read_config(path) if path else {}
        self.timeout_ns = _duration(setup, "timeout", "30s")
        self.may_outlast: bool = setup.param("may_outlast", False)
        self._set_connection(setup)

        ports = {section: self._ports(setup, section, path) for section in _SECTIONS}
        #: Each list is in the order in which HELICS numbers its interfaces.
        self.publications = ports["publications"]
        self.subscriptions = ports["subscriptions"] + ports["inputs"]
        self.endpoints = ports["endpoints"]
        self.sends = bool(self.publications or self.endpoints)
        self.receives = bool(self.subscriptions or self.endpoints)
        for side in self.publications, self.subscriptions:
            _check_unique(side + self.endpoints)
        if not (self.sends or self.receives or setup.describing):
            raise Fault("give the federate `publications`, `subscriptions` or `endpoints`")
        #: Inputs may also change this long after each multiple of the interval.
        self.offset_ns = 0
        #: The longest that the federation may run without hearing from us; 0 if there is no limit.
        self.interval_ns = self._interval(setup)

    def _set_connection(self, setup: metasync.Setup) -> None:
        config = self.config
        config["name"] = setup.param("name", config.get("name", setup.name))
        for param, *keys in [("core", "coretype", "core"), ("broker", "broker", "brokeraddress")]:
            if value := setup.param(param, None):
                _take(config, *keys)
                config[keys[0]] = value
        # A question to the federate would be answered by a core of the same name.
        if core_name := _take(config, "corename"):
            config["corename"] = f"{core_name}_core" if core_name == config["name"] else core_name
        words = [_take(config, "coreinitstring", "coreinit") or "", setup.param("core_init", "")]
        milliseconds = max(self.timeout_ns // 1_000_000, 1)
        # The core looks for a lost broker only once a tick.
        for option, value in ("--timeout", milliseconds), ("--tick", max(milliseconds // 6, 1)):
            if option not in " ".join(words):
                words.append(f"{option}={value}ms")
        config["coreinitstring"] = " ".join(words).strip()

    def _ports(self, setup: metasync.Setup, section: str, path: str) -> list[Port]:
        holder = self.config.get("interfaces", self.config)
        entries = holder.get(section, []) if isinstance(holder, dict) else None
        if not isinstance(entries, list) or not all(isinstance(one, dict) for one in entries):
            raise Fault(f'{path}: "{section}" must be a list of objects')
        given = {key: _fields(section, key, one) for key, one in setup.param(section, {}).items()}
        by_key = {_key_of(entry): entry for entry in entries}
        if "" in by_key or len(by_key) < len(entries):
            raise Fault(f'{path}: each of the "{section}" needs a "key" of its own')
        items: dict[str, str] = {}
        for item, fields in given.items():
            key = fields["key"]
            if key in items:
                raise Fault(f'params.{section}: "{items[key]}" and "{item}" are both "{key}"')
            items[key] = item
            entry = by_key.setdefault(key, {"global": True})
            if "unit" in fields:
                entry.pop("units", None)
            entry |= fields if len(entry) == 1 else {k: v for k, v in fields.items() if k != "key"}
        holder[section] = list(by_key.values())
        return [_port(section, items.get(key, key), key, entry) for key, entry in by_key.items()]

    def _interval(self, setup: metasync.Setup) -> int:
        """Takes the file's timing out, since the spec decides when this federate acts."""
        period = _take(self.config, "period", "timeperiod")
        offset = _take(self.config, "offset", "timeoffset")
        _take(self.config, "delta", "timedelta")
        if setup.param("sync_interval", None) is not None:
            if setup.step_ns:
                raise Fault("give either `step` or the parameter `sync_interval`, not both")
            return _duration(setup, "sync_interval", "")
        if setup.step_ns or not (self.sends and self.receives):
            return -(-setup.step_size.numerator // setup.step_size.denominator)
        if period_ns := _span_ns("period", period or 0):
            self.offset_ns = _span_ns("offset", offset or 0) % period_ns
            return period_ns
        if setup.describing:
            return 0
        raise Fault(
            "a federate that both sends and receives needs the parameter `sync_interval`, "
            "such as 1s: the times at which its inputs may change"
        )


def _declare_params(setup: metasync.Setup) -> None:
    for name, about in {
        "config": "A HELICS federate configuration in JSON",
        "name": "The federate's name; by default the file's, or else the simulator's",
        "core": "The type of core: zmq, zmq_ss, tcp, tcp_ss, udp or ipc",
        "broker": "The broker's address, such as 127.0.0.1:23404, or its name on an ipc core",
        "core_init": "More options for the core, as HELICS spells them",
        "timeout": "How long the broker may be silent; 30s by default",
        "sync_interval": "Inputs may change at its multiples; by default the file's period",
    }.items():
        setup.declare_param(name, "string", about=about)
    for section, keys in _KEYS.items():
        setup.declare_param(section, "object", about=f"By item: a key, or {{{', '.join(keys)}}}")
    setup.declare_param("may_outlast", "boolean", about="Carry on once all others have left")


def _duration(setup: metasync.Setup, name: str, usual: str) -> int:
    try:
        nanoseconds = metasync.parse_duration(setup.param(name, usual))
    except RuntimeError as error:
        raise Fault(f"params.{name}: {error}") from error
    if nanoseconds <= 0:
        raise Fault(f"params.{name} must be above zero")
    return nanoseconds


def _span_ns(name: str, span: Any) -> int:
    """HELICS takes seconds, text with a unit, or {value, unit}."""
    text = str(span)
    if isinstance(span, dict):
        text = f"{span.get('value')} {span.get('unit') or span.get('units') or 's'}"
    try:
        return round(float(text) * 1e9) if text[-1:].isdigit() else metasync.parse_duration(text)
    except (RuntimeError, ValueError) as error:
        raise Fault(f"the file's {name}, {text}, is no duration; give `sync_interval`") from error


def _read_config(path: str) -> Entry:
    """HELICS allows comments. Their line breaks are kept, so that errors name the right line."""
    text = _STRING_OR_COMMENT.sub(
        lambda found: found[1] or "\n" * found[0].count("\n"), metasync.read_text(path)
    )
    try:
        config = json.loads(text)
    except json.JSONDecodeError as error:
        raise Fault(f"{path}:{error.lineno}: this is not JSON: {error.msg}") from error
    if isinstance(config, dict) and isinstance(config.get("helics"), dict):
        config = config["helics"]
    if not isinstance(config, dict):
        raise Fault(f"{path}: expected a JSON object, as HELICS federates read it")
    return config


def _take(config: Entry, *names: str) -> Any:
    """Removes options in each of HELICS's spellings (core_type, coreType, coretype)."""
    keys = [key for key in config if key.replace("_", "").lower() in names]
    return [None, *map(config.pop, keys)][-1]


def _key_of(entry: Entry) -> str:
    return str(entry.get("key") or entry.get("name") or entry.get("target") or "")


def _fields(section: str, item: str, given: object) -> Entry:
    where = f"params.{section}.{item}"
    fields = {"key": given} if isinstance(given, str) else {} if given is None else given
    if not isinstance(fields, dict):
        raise Fault(f"{where}: expected a key, or a map such as {{key: grid/voltage}}")
    for key, value in fields.items():
        if key not in _KEYS[section]:
            raise Fault(f'{where}: unknown key "{key}"; {instead_of(key, _KEYS[section])}')
        switch = key in ("optional", "envelope")
        if not isinstance(value, bool if switch else str):
            raise Fault(f"{where}.{key}: expected {'true or false' if switch else 'text'}")
    for key, known in ("type", list(TYPES)), ("format", FORMATS):
        if key in fields and (type_named(fields[key]) or fields[key]) not in known:
            raise Fault(f'{where}: no {key} "{fields[key]}"; {instead_of(fields[key], known)}')
    return {"key": item, **fields}


def _port(section: str, item: str, key: str, entry: Entry) -> Port:
    """Takes the keys that HELICS does not know out of the entry."""
    if not item or "*" in item:
        raise Fault(f'"{item}" cannot name an item; give it another name in params.{section}')
    if section == "publications" and not entry.get("type"):
        entry["type"] = "double"
    kind = type_named(str(entry.get("type", "")))
    if kind == "json":
        # HELICS's own `json` wraps a number or string with its type, and holds nothing else.
        entry["type"] = "string"
    flags = entry.get("flags", [])
    return Port(
        item,
        key,
        kind or ("string" if section == "publications" else ""),
        unit=str(entry.get("units") or entry.get("unit") or ""),
        about=str(entry.get("info") or f"HELICS {section[:-1]} {key}"),
        optional=any(entry.get(no) or no in flags for no in ("optional", "connection_optional")),
        destination=str(entry.get("destination", "")),
        format=entry.pop("format", "text"),
        envelope=entry.pop("envelope", False),
    )


def _check_unique(ports: list[Port]) -> None:
    seen = set()
    for port in ports:
        if port.item in seen:
            raise Fault(f'two interfaces are called "{port.item}"; rename one in the params')
        seen.add(port.item)
