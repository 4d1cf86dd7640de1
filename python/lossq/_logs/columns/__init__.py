"""Which columns hold the times, and what the cells and names of each column say."""
