"""`python -m kohdesign`."""

from kohdesign.cli.commands import main

if __name__ == "__main__":
    main()
