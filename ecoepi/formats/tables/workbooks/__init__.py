"""Workbooks: .xlsx, .xls and .ods. Every sheet becomes text, and is then read like any table."""
