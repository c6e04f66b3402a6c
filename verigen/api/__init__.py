"""The public functions and classes, which `verigen` exports."""
