"""What is asked of a fit before it is trusted."""
