"""What people see of a model or a result: text, JSON, typeset equations, plots and a page."""
