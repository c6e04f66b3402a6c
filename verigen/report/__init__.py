"""What people see of a model or a result: text, JSON, mathematics, plots, a page and code."""
