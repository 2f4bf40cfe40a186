"""One study, that of He and Kwok, with their printed values, claims and errata."""
