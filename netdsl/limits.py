"""Sizes past which input is refused before the memory is taken. docs/formats.md states them for users."""

NESTING = 60  # brackets and operators around one another in an expression
INCLUDE_DEPTH = 32  # files reached through `use` in a chain
DEFINITION_DEPTH = 60  # declarations that each need the next
MODEL_TEXT_BYTES = 64 * 2**20
UNPACKED_BYTES = 2 * 2**30  # one data file, after decompression
TABLE_ROWS = 200_000_000
DERIVED_ROWS = 10_000_000  # of a range or of `rows(...)`
ARRAY_ENTRIES = 250_000_000  # combinations that one expression spells out
LISTED_ROWS = 100_000  # of a constraint; beyond this, what repeats from row to row is held once
TERMS = 20_000  # separately written decision terms in one expression, with every `let` expanded
COEFFICIENT = 1e20  # solvers take anything from here on for infinity
MATRIX_COEFFICIENT = 1e15  # HiGHS crashes on larger ones
MATRIX_COLUMNS = 30_000_000
MATRIX_ENTRIES = 200_000_000
