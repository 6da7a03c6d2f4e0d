"""The second intermediate model: sparse rows over named blocks of columns."""
