"""One reader for each file format; `netdsl.tables.formats` lists them."""
