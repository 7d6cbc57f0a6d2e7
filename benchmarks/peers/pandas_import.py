"""Load a CSV into SQLite, with no checks and no history. Usage: python pandas_import.py CSV DB"""

import sqlite3
import sys

import pandas as pd

with sqlite3.connect(sys.argv[2]) as connection:
    pd.read_csv(sys.argv[1]).to_sql("women", connection, index=False, if_exists="replace")
