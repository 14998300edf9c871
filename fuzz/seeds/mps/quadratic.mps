NAME
ROWS
 N cost
 L power
COLUMNS
 x cost 1 power 1
 y power 1
 z power 1
QUADOBJ
 x x 4
 y x -1
QMATRIX
 y y 6
 y z 1
 z y 1
 z z 1
ENDATA
