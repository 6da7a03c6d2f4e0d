Creator "a drawing program"
graph [
  # two roads between the same places
  node [ id 0 label "Zürich" graphics [ x 8.5 y 47.4 ] ]
  node [ id 1 label "A [old] &amp; B" ]
  edge [ source 1 target 0 length 1e3 ]
  edge [ source 0 target 1 length 2.5 ]
]
