"""Bytes to text, for every file that a person may have saved."""

from charset_normalizer import from_bytes

# The library ranks encodings by how much a sample looks like prose, and rows of figures do not. So it may
# choose UTF-16 only for text with zero bytes. In other text, a sample of one byte favours no encoding, and
# UTF-8 then wins wherever it is valid.
_WITH_ZEROS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be"], 512
_WITHOUT = ["utf_8", "cp1252"], 1
# On the library's scale of noise, a lone symbol stays below this, and binary data does not.
_MOST_NOISE = 2.5


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or Windows-1252, with or without a byte order mark. Raises ValueError if none fits."""
    encodings, sample = _WITH_ZEROS if b"\0" in data else _WITHOUT
    match = from_bytes(data, steps=1, chunk_size=sample, threshold=_MOST_NOISE, cp_isolation=encodings).best()
    if match is None:
        raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return str(match)
