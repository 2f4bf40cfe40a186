"""Jobs that call the library, as any user would, and return what it gives."""
