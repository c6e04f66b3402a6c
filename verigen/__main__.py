"""`python -m verigen` is the `verigen` command."""

from verigen.cli import main

if __name__ == "__main__":
    main()
