"""Any comparison of schemes: its config, measurements, tables and figures. It knows no paper."""
