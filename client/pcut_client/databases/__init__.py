"""Queries on PostgreSQL, SQLite and DuckDB, and tables of labels written back to them."""

from pcut_client.databases.database import Database, is_database

__all__ = ["Database", "is_database"]
