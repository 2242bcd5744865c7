"""What experiments should buy, and how many of them to choose."""
