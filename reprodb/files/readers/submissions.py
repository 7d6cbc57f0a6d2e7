"""Find ODK's submissions among files, folders and zips, and read one as a tree of texts."""

import hashlib
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from reprodb.errors import ReprodbError, UsageError
from reprodb.files.readers import limits
from reprodb.files.readers.sources import DAMAGE, DATA_SUFFIXES, printable

_ATTACHED = "audit.csv"
_LONGEST_ID = 200


class BadSubmissionError(ReprodbError):
    """The bytes are not a submission."""


class Document(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Submission:
    name: str
    form_id: str
    version: str
    instance_id: str
    replaces: str | None
    """The submission that it is an edit of."""
    digest: str
    """Of what it says, however the XML is laid out."""
    root: Element
    """Its tags have no namespaces."""


def find_documents(paths: Sequence[Path]) -> list[Document]:
    """The XML files that are to be imported, or none if these paths hold tables."""
    found = [list(_documents(path)) for path in dict.fromkeys(paths)]
    if any(found) and not all(found):
        other = next(path for path, own in zip(dict.fromkeys(paths), found, strict=True) if not own)
        raise UsageError(f"{other} holds no submission, as the others do. Import it by itself.")
    return [document for own in found for document in own]


def parse_submission(document: Document) -> Submission | None:
    """None for a blank form, which ODK keeps beside its submissions."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    name, content = document
    _check_size(name, len(content))
    try:
        root: Element = fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise BadSubmissionError(f"{name} has a DOCTYPE, which no submission has.") from None
    except (ParseError, ValueError, LookupError) as error:
        raise BadSubmissionError(f"{name} is not whole XML ({error}). Copy it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "html":
        return None
    if "id" not in root.attrib:
        raise BadSubmissionError(
            f"{name} is XML, but names no form, so it is not a submission from ODK or Kobo. If it "
            "is a spreadsheet, save it as .xlsx or CSV."
        )
    if root.get("encrypted") == "yes":
        raise BadSubmissionError(f"{name} is encrypted. Decrypt it with ODK, and import the CSV.")
    said = [(each.tag, len(each), (each.text or "").strip()) for each in root.iter()]
    digest = hashlib.sha256(ascii((root.get("version"), said)).encode()).hexdigest()
    own, older = (
        root.findtext(f"meta/{tag}", "").strip() for tag in ("instanceID", "deprecatedID")
    )
    if max(len(own), len(older)) > _LONGEST_ID:
        raise BadSubmissionError(f"{name} has an instanceID of over {_LONGEST_ID} characters.")
    replaces = older if older and older != own else None
    form = root.attrib["id"], root.get("version", "")
    return Submission(name, *form, own or f"sha256:{digest}", replaces, digest, root)


def _documents(path: Path) -> Iterator[Document]:
    if path.is_dir():
        if not _has_tables([file.name for file in path.iterdir() if file.is_file()]):
            for file in sorted(path.rglob("*")):
                if _is_xml(name := file.relative_to(path).as_posix()) and file.is_file():
                    yield _read(file, name)
            for file in sorted(path.glob("*.zip")):
                yield from _documents(file)
    elif path.is_file() and _is_xml(path.name):
        yield _read(path, path.name)
    elif path.is_file() and path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        yield from _members(path)


def _members(path: Path) -> Iterator[Document]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if _has_tables(names) or {"[Content_Types].xml", "mimetype"} & set(names):
                return
            members = [archive.getinfo(name) for name in sorted(set(names)) if _is_xml(name)]
            if any(member.flag_bits & 1 for member in members):
                raise ReprodbError(f"{path.name} has a password. Unpack it first.")
            size = sum(member.file_size for member in members)
            limits.check_size(path.name, size, limits.LARGEST_WORKBOOK, unpacked=True)
            limits.check_packing(path.name, size, path.stat().st_size)
            for member in members:
                _check_size(name := printable(member.filename), member.file_size)
                with archive.open(member) as stream:
                    yield Document(name, stream.read(member.file_size + 1))
    except DAMAGE as error:
        raise ReprodbError(f"{path.name} cannot be unpacked ({error}). Copy it again.") from None


def _read(path: Path, name: str) -> Document:
    _check_size(name := printable(name), path.stat().st_size)
    return Document(name, path.read_bytes())


def _check_size(name: str, size: int) -> None:
    if size > limits.LARGEST_SUBMISSION:
        most = limits.LARGEST_SUBMISSION // 2**20
        raise BadSubmissionError(f"{name} is over {most} MiB, the limit for a submission.")


def _is_xml(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() == ".xml" and not any(part.startswith(".") for part in path.parts)


def _has_tables(names: Sequence[str]) -> bool:
    """An interview's audit log is not one, nor is a list among a form's media."""
    paths = (PurePosixPath(name.lower().removesuffix(".gz")) for name in names)
    return any(
        path.suffix in DATA_SUFFIXES
        and path.name != _ATTACHED
        and not path.parent.name.endswith("-media")
        for path in paths
    )
