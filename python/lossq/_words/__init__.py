"""Names as people type them, and phrases as people read them."""
