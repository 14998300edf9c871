"""Users' names, and how files spell them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

from ._errors import InputError

# Every party's model is matched against the same resources, of which there are at most 10,000.
remembered = lru_cache(maxsize=1 << 15)


@remembered
def one_word(name: str) -> str:
    """A model file ends a name at a blank."""
    return re.sub(r"[\s\x00-\x1f\x7f]", "_", name)


class Gap(NamedTuple):
    """What stands before, between or after the words of a name."""

    length: int
    # Signs and other punctuation, apart from what only separates.
    marks: str
    # Between two parts of an index.
    parts: bool
    is_minus: bool
    # A tool has written `_` where a minus sign may have been.
    may_be_minus: bool


class Spelling(NamedTuple):
    """A name apart from its words. model/src/decoration.rs has the same rules for the names in files."""

    gaps: tuple[Gap, ...]
    has_its_commas: bool

    def may_be(self, other: "Spelling") -> bool:
        """For names of the same words: whether they differ only as tools make them differ."""
        with_commas = self.has_its_commas and other.has_its_commas
        return not any(
            (with_commas and one.parts != two.parts) or excludes(one, two) or excludes(two, one)
            for one, two in zip(self.gaps, other.gaps, strict=True)
        )


def excludes(one: Gap, two: Gap) -> bool:
    if one.marks and (two.length == 0 or two.marks not in ("", one.marks)):
        return True
    has_no_sign = not (two.is_minus or two.may_be_minus)
    return has_no_sign and (one.is_minus or (one.may_be_minus and one.length != two.length))


def pieces_of(name: str) -> list[str]:
    """Gaps and words in turn. A date is parted from its time, where ISO 8601 has a `T` and linopy's export nothing."""
    return re.split(r"([^\W_]+)", re.sub(r"(\d{4}-\d\d-\d\d)T?(\d\d:\d\d)", r"\1_\2", name))


@remembered
def words_of(name: str) -> tuple[str, ...]:
    """Alike for Pyomo's and linopy's `grid[3]`, for `grid_3_`, which PuLP makes of that, and for `grid_3`."""
    return tuple(pieces_of(name)[1::2])


@remembered
def spelling(name: str) -> Spelling:
    pieces = pieces_of(name)
    words, gaps = pieces[1::2], []
    for at, (text, word) in enumerate(zip(pieces[::2], [*words, ""], strict=True)):
        is_signed = word[:1].isdigit() and (len(text) > 1 or at == 0)
        # PuLP writes the index (1, 2) as `_(1,_2)`, and no tool leaves a square bracket.
        is_lost = text.endswith("_") and "[" not in name and not (text.endswith(",_") and "_(" in name)
        marks = re.sub(r"""[\s_,'"()\[\]]""", "", text)
        parts = bool(word) and any(mark in text for mark in (",", "][", ")("))
        gaps.append(Gap(len(text), marks, parts, is_signed and text.endswith("-"), is_signed and is_lost))
    return Spelling(tuple(gaps), "," in name or "[" in name)


def usage_rows(rows: Sequence[str], resources: Collection[str]) -> dict[int, str]:
    """The resource of each row that is named after one. An exact name comes before another spelling."""
    by_name, by_words = defaultdict(list), defaultdict(list)
    for name in resources:
        by_name[one_word(name)].append(name)
        by_words[words_of(name)].append(name)

    def spelt_alike(row: str) -> list[str]:
        same_words = by_words.get(words, []) if (words := words_of(row)) else []
        return [name for name in same_words if spelling(row).may_be(spelling(name))]

    found: dict[int, str] = {}
    for candidates in (lambda row: by_name.get(one_word(row), []), spelt_alike):
        taken, naming_rows = set(found.values()), dict[str, str]()
        for index, row in enumerate(rows):
            match (
                [name for name in candidates(row) if name not in taken] if row and index not in found else []
            ):
                case [name] if name in naming_rows:
                    cause = f"the rows `{naming_rows[name]}` and `{row}` are both named as resource `{name}`"
                    raise InputError(f"{cause}; join them, or rename one", row=row)
                case [name]:
                    found[index], naming_rows[name] = name, row
                case [first, second, *_]:
                    cause = f"row `{row}` could be resource `{first}` or `{second}`"
                    raise InputError(f"{cause}; give them names that differ in more", row=row)
    return found


def distinct(names: Iterable[str], taken: set[str]) -> Iterator[str]:
    """A word for each name that is not in `taken`, to which it is added."""
    for position, name in enumerate(names):
        # These marks would begin a comment or a marker, and `~` marks the variables that the reader adds.
        word = re.sub(
            r"""^(?=[*$#'"=]|marker$)""", "_", one_word(name).replace("~", "_"), flags=re.IGNORECASE
        )
        while word in taken:
            word += f"~{position}"
        taken.add(word)
        yield word


def matching(pattern: str, names: Sequence[str]) -> list[str]:
    """The names that a name, or a pattern such as `grid[*]`, stands for. Brackets are first taken literally."""
    if pattern in names:
        return [pattern]
    literally = [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]
    return literally or [name for name in names if fnmatchcase(name, pattern)]


def file_stem(party: str) -> str:
    """The name of a party's file in a network folder, as docs/formats.md defines it."""
    raw = party.encode()
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)[0-9]", party.split(".")[0], re.IGNORECASE)
    awkward = rb"[^\w.-]|\A[.-]|[.-]\Z" + (rb"|\A." if is_device else b"")
    stem = re.sub(awkward, lambda byte: b"+%02x" % byte[0][0], raw).decode()
    if len(stem) > 120:
        return f"{stem[:60]}@@{fnv1a(raw):032x}"
    capitals = sum(1 << at for at, byte in enumerate(raw) if bytes([byte]).isupper())
    return f"{stem}@{capitals:x}" if capitals or not stem else stem


def fnv1a(content: bytes) -> int:
    digest = 0x6C62272E07BB014262B821756295C58D
    for byte in content:
        digest = (digest ^ byte) * 0x1000000000000000000013B % 2**128
    return digest
