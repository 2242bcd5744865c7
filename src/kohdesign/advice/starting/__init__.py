"""What `kohdesign init` writes."""
