"""From bytes, archives, text and workbooks to cells, and back."""
