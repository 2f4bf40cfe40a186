"""Jobs that call the library and store what it returns."""
