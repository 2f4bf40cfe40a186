"""Bytes to text, for every file that a person may have saved."""

from chardet import detect

_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or Windows-1252, with or without a byte order mark. Raises ValueError if none fits."""
    # chardet names no encoding for a few bytes, or for a short file with a control character.
    encoding = detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1)["encoding"] or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None
