"""`python -m gridrun` is the command `gridrun`."""

from gridrun.cli import main

if __name__ == "__main__":
    main(prog_name="gridrun")
