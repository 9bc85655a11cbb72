"""The formats of tables, as spreadsheets save them."""
