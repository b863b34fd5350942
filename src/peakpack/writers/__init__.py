"""From a result to JSON, tables, workbooks and text."""
