"""Plants with inputs, closed by control laws."""
