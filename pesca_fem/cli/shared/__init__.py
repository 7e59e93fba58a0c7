"""The flags that several commands have, and how they are read."""
