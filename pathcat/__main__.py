"""Run the command as `python -m pathcat`."""

from pathcat.cli import main

if __name__ == "__main__":
    main()
