"""From a path to bytes, and from bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from rtsched.problem.errors import InputError

FilePath = str | PathLike[str]

MAX_FILE_BYTES = 256 * 2**20
UNREADABLE = "\N{REPLACEMENT CHARACTER}"
NOT_CALCULATED = "#NOT CALCULATED"
"""Stands for the result of a formula that no spreadsheet has worked out."""
_SAMPLE_BYTES = 2**16

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gb18030"]
_NARROW = {code + 0xFEE0: code for code in range(33, 127)} | dict.fromkeys(map(ord, "\xa0\u202f\u3000"), 32)
_SPREADSHEET_ERROR = re.compile(
    r"#(N/[ABD]|NV|N\.A\.|[¡¿]?[^\W\d][\w/.]*[!?]|#{2,}|GETTING_DATA|FMT)|Err:5\d\d"
)
_CONTROL_CODES = [chr(code) for code in range(32) if not chr(code).isspace()]
_FILES_READ: ContextVar[dict[Path, bytes] | None] = ContextVar("files_read", default=None)


@contextmanager
def noting_files_read() -> Iterator[dict[Path, bytes]]:
    """Gather each of the user's files that is read within the block."""
    files: dict[Path, bytes] = {}
    token = _FILES_READ.set(files)
    try:
        yield files
    finally:
        _FILES_READ.reset(token)


def read_text(path: FilePath) -> str:
    """A user's text file, decoded. Raises an InputError that names the file if it cannot be read."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: FilePath) -> bytes:
    """A user's file, whole. Raises an InputError that names it if it is missing, unreadable or too large."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        if file.stat().st_size <= MAX_FILE_BYTES:
            with file.open("rb") as stream:
                data = stream.read(MAX_FILE_BYTES + 1)  # A pipe has no size to ask for.
            if len(data) <= MAX_FILE_BYTES:
                if (noted := _FILES_READ.get()) is not None:
                    noted[file] = data
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")


def decode(data: bytes, source: str) -> str:
    """The text of a file, with no byte-order mark and with "\\n" for each line end."""
    try:
        text = decode_loosely(data, encoding_of(data))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if any(code in text for code in _CONTROL_CODES):
        raise InputError(f"{source}: is not a text file")
    if UNREADABLE in text and UNREADABLE.encode() not in data:
        if _wide_encoding(data):
            raise InputError(f"{source}: is not a text file, or is cut off within a character")
        line = text.count("\n", 0, text.index(UNREADABLE)) + 1
        raise InputError(f"{source}:{line}: this line is not UTF-8, unlike the rest; save the file as UTF-8")
    return text


def decode_loosely(data: bytes, encoding: str) -> str:
    """As `decode`, but a few control codes pass, and a byte that makes no letter becomes UNREADABLE."""
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z.
    sample = text[:_SAMPLE_BYTES]
    if sum(map(sample.count, _CONTROL_CODES[1:])) > len(sample) / 20:
        raise InputError("is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes, stated: str | None = None) -> str:
    """A form of Unicode if the file is in one, else the `stated` encoding, else the likeliest."""
    if marked := "utf-8" if data.startswith(codecs.BOM_UTF8) else _wide_encoding(data):
        return marked
    # Reading damaged UTF-8 as a code page would garble every other accent in the file without a word.
    sound = data.decode("utf-8", "ignore")
    stray_bytes = len(data) - len(sound.encode())
    accents = len(sound) - len(sound.encode("ascii", "ignore"))
    if not stray_bytes:
        return "utf-8"
    return stated or ("utf-8" if accents > 2 * stray_bytes else _code_page(data))


def narrowed(text: str) -> str:
    """With ASCII for full-width letters and digits, and for spaces that do not break."""
    return text if text.isascii() else text.translate(_NARROW)


def require_legible(text: str) -> None:
    """Refuse a cell that has lost a letter, or that shows a spreadsheet's error in place of a value."""
    if UNREADABLE in text:
        raise InputError(f"{quoted(text)} has a damaged letter; save the file as UTF-8")
    require_no_error(text)


def require_no_error(text: str) -> None:
    """Refuse a cell such as #N/A or #WERT!, and a formula that has no result."""
    if text == NOT_CALCULATED:
        remedy = "open the workbook in a spreadsheet, recalculate it, and save it as XLSX"
        raise InputError(f"its formula was not calculated; {remedy}")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"shows the error {quoted(text)} in place of a value")


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, and free of control codes."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or else by where the zero bytes of digits and Latin letters lie."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    if 0 not in sample:
        return None
    zeros = [sample[place::4].count(0) for place in range(4)]
    little = zeros[1] + zeros[3] > zeros[0] + zeros[2] or zeros[3] > zeros[0]
    bits = 32 if sum(zeros) > 0.55 * len(sample) else 16
    return f"utf-{bits}-{'le' if little else 'be'}" if sum(zeros) > len(sample) / 8 else None


def _code_page(data: bytes) -> str:
    """The likeliest legacy code page. A few accents fit many, so Western Windows wins if it fits at all."""
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    beyond_ascii = sum(byte > 127 for byte in sample)
    in_runs = sum(min(sample[place : place + 3]) > 127 for place in range(len(sample) - 2))
    is_latin = in_runs < beyond_ascii / 5  # Other scripts make whole words of such bytes.
    if is_latin and len(sample.decode("cp1252", "ignore")) == len(sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_WINDOWS_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def require_paths(**arguments: object) -> None:
    """Raise InputError, with the argument's name, for one that is no path."""
    for name, value in arguments.items():
        if not isinstance(value, str | PathLike):
            hint = "; a stored result's folder is its run_dir" if hasattr(value, "run_dir") else ""
            raise InputError(f"{name}: expected a path, not this {type(value).__name__}{hint}")
