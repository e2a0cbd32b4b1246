"""Demand and receipts by date: from rows or columns of a table to a list by period."""
