"""The voltage at which a probe or a channel loses its last carriers."""
