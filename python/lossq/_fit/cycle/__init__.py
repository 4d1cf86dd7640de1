"""The rates and stays of one average day or week."""
