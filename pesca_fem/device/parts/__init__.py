"""The tables of the device file, each a frozen part that checks its own keys."""
