"""What a desk asks of the model: Greeks, implied volatilities and a fit to quotes."""
