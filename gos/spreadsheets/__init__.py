"""Reads columns of quantities from CSV files, as spreadsheets and people save them."""
