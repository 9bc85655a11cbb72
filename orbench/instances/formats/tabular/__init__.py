"""Tables from spreadsheets."""
