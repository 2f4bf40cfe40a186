"""From a spec's plain data to the library's objects, and from names to seeds."""

import hashlib
import json
from typing import Any

from ousv import catalogue
from ousv.products import STANDARD_PRODUCTS
from ousv.replication.files import Record


def build_product(terms: Record, **changes: Any) -> Any:
    fields: Record = {
        name: float(value) if value == "inf" else value for name, value in (terms | changes).items()
    }
    del fields["kind"]
    return STANDARD_PRODUCTS[terms["kind"]](**fields)


def build_scheme(options: Record) -> Any:
    fields = {name: tuple(value) if isinstance(value, list) else value for name, value in options.items()}
    del fields["name"]
    return catalogue.SCHEMES[options["name"]].load()(**fields)


def seed_for(*names: object) -> int:
    """A seed that depends on these names alone, so that adding or sharding work moves no other stream."""
    return int.from_bytes(hashlib.sha256(json.dumps(names).encode()).digest()[:16])
