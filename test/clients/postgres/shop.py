"""What shop.ts tells a Python suite, and the answers that go with it."""

import os
from decimal import Decimal

NIRV_URL = os.environ["NIRV_URL"]
JUDGE_URL = os.environ["JUDGE_URL"]
JOIN = os.environ["JOIN"]
KINDS = os.environ["KINDS"].split(";")

TOTALS_OVER_ONE = [("Bob Smith", Decimal("99.99")), ("Alice Johnson", Decimal("14.75"))]
COLUMNS = """select table_name::text, column_name::text, data_type::text, is_nullable::text
    from information_schema.columns where table_schema = ? order by table_name, ordinal_position"""
