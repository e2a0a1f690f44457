"""YAML as people type it: any Unicode encoding, `1e-3` as a number, and no key given twice."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from hpc_sgs.errors import InputError
from hpc_sgs.storage.encodings import marked_encoding

_TAG = "tag:yaml.org,2002:"
# YAML 1.1, which PyYAML follows, reads 1e-3 as text, 010 as eight and 1:30 as ninety.
_NUMBER = re.compile(r"[-+]?((\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?|\.inf|\.nan)$", re.ASCII)
_RESOLVERS = {
    first: [pair for pair in pairs if pair[0].removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _first in "+-.0123456789":
    _RESOLVERS[_first] = [(_TAG + "int", re.compile(r"[-+]?[0-9]+$")), (_TAG + "float", _NUMBER)]

_DEEPEST, _LONGEST_VALUE = 20, 4096
# The characters that aliases may add to a file's own, with one more for each value.
_MOST_FROM_ALIASES = 200_000
# PyYAML reads this many in a second or two.
_MOST_VALUES = 50_000
_LONGEST_QUOTATION = 200


class Located(dict[Any, Any]):
    """A mapping that knows where each of its keys was written."""

    places: dict[Any, str]


def place_of(mapping: Any, key: Any, default: str) -> str:
    return getattr(mapping, "places", {}).get(key, default)


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = _RESOLVERS
    _level = _from_aliases = _values = 0
    most_values = _MOST_VALUES

    def place(self, mark: Any) -> str:
        return self.name if self.name.startswith("--") else f"{self.name}, line {mark.line + 1}"

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Within limits of depth and size, in which an alias counts as what it stands for."""
        where, self._level = self.place(self.peek_event().start_mark), self._level + 1
        if self._level > _DEEPEST:
            raise InputError(f"{where}: this is nested more than {_DEEPEST} deep")
        self._values += 1
        if self._values > self.most_values:
            raise InputError(f"{where}: there are more than {self.most_values} values by here")
        is_alias = self.check_event(yaml.AliasEvent)
        node: Any = super().compose_node(parent, index)
        self._level -= 1
        if not hasattr(node, "extent"):
            if node.end_mark is None:
                raise InputError(f"{where}: this alias stands inside what it names")
            text, parts = (node.value, []) if isinstance(node.value, str) else ("", node.value)
            if len(text) > _LONGEST_VALUE:
                raise InputError(f"{where}: a key or a value may have {_LONGEST_VALUE} characters")
            parts = [each for pair in parts for each in pair] if node.id == "mapping" else parts
            depths, sizes = zip((0, 1 + len(text)), *(part.extent for part in parts), strict=True)
            node.extent = 1 + max(depths), sum(sizes)
        self._from_aliases += node.extent[1] if is_alias else 0
        if node.extent[0] > _DEEPEST or self._from_aliases > _MOST_FROM_ALIASES:
            raise InputError(f"{where}: its aliases make this too deep or too large")
        return node

    def number(self, node: yaml.ScalarNode) -> int | float:
        text = re.sub(r"\.(?=inf|nan)", "", node.value)
        if node.tag == _TAG + "int":
            return int(text)
        value = float(text)
        # So that 1e3 iterations is a whole number. Settings that are real accept those too.
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    def mapping(self, node: yaml.MappingNode) -> Located:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if (name := str(key.value)) in lines:
                raise InputError(
                    f"{self.place(key.start_mark)}: the key '{shortened(name)}' is given twice "
                    f"(first on line {lines[name]})"
                )
            lines[name] = key.start_mark.line + 1
        found = Located(self.construct_mapping(node, deep=True))
        found.places = {key.value: self.place(key.start_mark) for key, _ in node.value}
        return found


_Loader.add_constructor(_TAG + "int", _Loader.number)
_Loader.add_constructor(_TAG + "float", _Loader.number)
_Loader.add_constructor(_TAG + "map", _Loader.mapping)


class _Dumper(yaml.SafeDumper):
    yaml_implicit_resolvers = _RESOLVERS

    def inline_list(self, items: Iterable[Any]) -> yaml.Node:
        return self.represent_sequence(_TAG + "seq", items, flow_style=True)


_Dumper.add_representer(list, _Dumper.inline_list)
_Dumper.add_representer(tuple, _Dumper.inline_list)


def parse_yaml(text: str, name: str, most_values: int = _MOST_VALUES) -> Any:
    """`name` is what error messages call the text: a path, or the option that gave it."""
    try:
        loader = _Loader(text)
        loader.name, loader.most_values = name, most_values
        return loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        problem = shortened(", ".join(filter(None, [error.context, error.problem])))
        if "'\\t'" in problem:
            problem = "it has a tab, where YAML allows only spaces"
        raise InputError(f"{loader.place(error.problem_mark)}: not valid YAML: {problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{name}, line {line}: this is not text ({error.reason})") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name}: not valid YAML: {shortened(str(error))}") from None


def where_it_went(path: Path) -> str:
    """The end of a message on a missing file, if earlier releases had one there."""
    if "configs/results/" not in os.path.abspath(path) or os.path.exists(path):
        return ""
    return ". The files of configs/results/ have moved to validation/ in the repository"


def read_yaml(
    path: Path, most_megabytes: int = 1, most_values: int = _MOST_VALUES
) -> dict[Any, Any]:
    """The mapping that a file holds."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}{where_it_went(path)}") from None
    if len(raw) > most_megabytes * 10**6:
        raise InputError(f"{path} is larger than {most_megabytes} MB, the most for such a file")
    data = parse_yaml(_decode(raw, path), str(path), most_values)
    if data is None:
        raise InputError(f"{path} is empty")
    if not isinstance(data, dict):
        raise InputError(f"{path} must hold lines of `key: value`, with a space after the colon")
    return data


def _decode(raw: bytes, path: Path) -> str:
    unmarked = "utf-16-be" if raw[:1] == b"\0" else "utf-16-le" if raw[1:2] == b"\0" else "utf-8"
    encoding = marked_encoding(raw) or unmarked
    text = raw.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    lines = re.split("\r\n|\r|\n", text)
    for number, line in enumerate(lines, 1):
        # Which code page a comment was typed in does not matter.
        if "\ufffd" in re.split(r"(?:^|\s)#", line)[0]:
            raise InputError(f"{path}, line {number}: this is not UTF-8 text; save it as UTF-8")
    # Text pasted from a web page is often indented with no-break spaces.
    return "\n".join(line.replace("\xa0", " ").rstrip() for line in lines)


def plain(value: Any) -> Any:
    """What was read, in types that can be written again."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if type(value) in (str, int, float, bool, type(None)) else repr(value)


def dump_yaml(data: Any, *, inline: bool = False) -> str:
    text = yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=inline,
        width=10**6,
    )
    return text.removesuffix("...\n").strip() if inline else text


def shortened(text: str, most: int = _LONGEST_QUOTATION) -> str:
    """For a message."""
    return text if len(text) <= most else f"{text[: most // 2]} ... {text[-most // 2 :]}"


def quoted(value: Any) -> str:
    """A value as a message shows it: on one line, and cut short if it is long."""
    room = iter(range(_LONGEST_QUOTATION))

    def beginning(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: beginning(item[key]) for key, _ in zip(item, room, strict=False)}
        if isinstance(item, list):
            return [beginning(each) for each, _ in zip(item, room, strict=False)]
        return shortened(item) if isinstance(item, str) else plain(item)

    text = dump_yaml(beginning(value), inline=True)
    return text if len(text) <= _LONGEST_QUOTATION else f"{text[:_LONGEST_QUOTATION]} ..."


def nearest(word: object, known: Iterable[str]) -> str:
    """The known word that is most like `word`."""
    return difflib.get_close_matches(
        str(word)[:_LONGEST_QUOTATION].lower(), list(known), n=1, cutoff=0
    )[0]
