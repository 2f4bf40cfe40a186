"""The second method: it shares no numerical code or formula with the pricers."""
