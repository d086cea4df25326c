"""The `atcsim` command. It starts here, so that a file which hides `simulator` is named."""

from simulator.cli import main

if __name__ == "__main__":
    main()
