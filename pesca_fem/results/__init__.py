"""What every result shares: its summary, its dictionary, its files and its figure."""
