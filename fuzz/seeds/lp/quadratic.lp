Minimize
 cost: x - y + [ 4 x ^ 2 - 2 x * y + 6 y ^ 2 + z^2 ] / 2
Subject To
 power: x + y + z <= 0
 own: x - z >= 1
General
 y
End
