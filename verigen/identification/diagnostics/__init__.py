"""What the residuals and forecasts say of a fitted model."""
