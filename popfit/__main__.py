"""`python -m popfit` is the `popfit` command."""

from popfit.cli import main

if __name__ == "__main__":
    main()
