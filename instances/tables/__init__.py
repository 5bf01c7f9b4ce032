"""Instances and policies as tables: folders of CSV files, and Excel workbooks."""

from instances.tables.delimited.writer import csv_text, policy_csv

__all__ = ["csv_text", "policy_csv"]
