"""What the studies share: executors, grids, checkpoints, the `Sweep`, and the spelling of quantities."""
