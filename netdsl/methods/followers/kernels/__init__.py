"""The compiled inner loops. They allocate nothing: each takes its working arrays as a named tuple."""
