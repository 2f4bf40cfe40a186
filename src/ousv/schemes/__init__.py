"""Random numbers to paths, one module per scheme. Nothing here knows a product."""
