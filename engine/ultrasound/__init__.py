"""Echo clips and RF echo lines."""
