"""The arguments of the public functions, read and checked: subjects, laws, ranges and guesses."""
