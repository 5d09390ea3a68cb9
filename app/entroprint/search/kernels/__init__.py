"""The catalog's codes in memory, and the compiled searches that propose places in them."""
