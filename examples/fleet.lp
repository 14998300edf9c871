\ 24 vans charge overnight behind one grid connection. The figures are made up.
\ van07_02h is 1 if van 7 charges, at its charger's full power, in the hour from 02:00.
Minimize
 cost: 2.294 van01_22h + 1.924 van01_23h + 1.554 van01_00h + 1.332 van01_01h + 1.184 van01_02h
    + 1.258 van01_03h + 1.628 van01_04h + 2.072 van01_05h + 3.41 van02_22h + 2.86 van02_23h + 2.31 van02_00h
    + 1.98 van02_01h + 1.76 van02_02h + 1.87 van02_03h + 2.294 van03_22h + 1.924 van03_23h + 1.554 van03_00h
    + 1.332 van03_01h + 1.184 van03_02h + 1.258 van03_03h + 1.628 van03_04h + 2.072 van03_05h
    + 2.31 van04_00h + 1.98 van04_01h + 1.76 van04_02h + 1.87 van04_03h + 2.42 van04_04h + 2.31 van05_00h
    + 1.98 van05_01h + 1.76 van05_02h + 1.87 van05_03h + 3.41 van06_22h + 2.86 van06_23h + 2.31 van06_00h
    + 1.98 van06_01h + 1.76 van06_02h + 1.87 van06_03h + 2.42 van06_04h + 3.08 van06_05h + 1.554 van07_00h
    + 1.332 van07_01h + 1.184 van07_02h + 1.258 van07_03h + 1.628 van07_04h + 2.072 van07_05h
    + 2.31 van08_00h + 1.98 van08_01h + 1.76 van08_02h + 1.87 van08_03h + 2.42 van08_04h + 1.554 van09_00h
    + 1.332 van09_01h + 1.184 van09_02h + 1.258 van09_03h + 1.628 van09_04h + 2.86 van10_23h + 2.31 van10_00h
    + 1.98 van10_01h + 1.76 van10_02h + 1.87 van10_03h + 2.42 van10_04h + 3.08 van10_05h + 2.86 van11_23h
    + 2.31 van11_00h + 1.98 van11_01h + 1.76 van11_02h + 1.87 van11_03h + 2.42 van11_04h + 3.08 van11_05h
    + 2.294 van12_22h + 1.924 van12_23h + 1.554 van12_00h + 1.332 van12_01h + 1.184 van12_02h
    + 1.258 van12_03h + 1.628 van12_04h + 2.072 van12_05h + 1.924 van13_23h + 1.554 van13_00h
    + 1.332 van13_01h + 1.184 van13_02h + 1.258 van13_03h + 2.86 van14_23h + 2.31 van14_00h + 1.98 van14_01h
    + 1.76 van14_02h + 1.87 van14_03h + 2.42 van14_04h + 3.08 van14_05h + 2.31 van15_00h + 1.98 van15_01h
    + 1.76 van15_02h + 1.87 van15_03h + 3.41 van16_22h + 2.86 van16_23h + 2.31 van16_00h + 1.98 van16_01h
    + 1.76 van16_02h + 1.87 van16_03h + 3.41 van17_22h + 2.86 van17_23h + 2.31 van17_00h + 1.98 van17_01h
    + 1.76 van17_02h + 1.87 van17_03h + 2.86 van18_23h + 2.31 van18_00h + 1.98 van18_01h + 1.76 van18_02h
    + 1.87 van18_03h + 2.42 van18_04h + 3.08 van18_05h + 0.962 van19_23h + 0.777 van19_00h + 0.666 van19_01h
    + 0.592 van19_02h + 0.629 van19_03h + 3.41 van20_22h + 2.86 van20_23h + 2.31 van20_00h + 1.98 van20_01h
    + 1.76 van20_02h + 1.87 van20_03h + 2.42 van20_04h + 2.294 van21_22h + 1.924 van21_23h + 1.554 van21_00h
    + 1.332 van21_01h + 1.184 van21_02h + 1.258 van21_03h + 1.554 van22_00h + 1.332 van22_01h
    + 1.184 van22_02h + 1.258 van22_03h + 1.628 van22_04h + 2.072 van22_05h + 3.41 van23_22h + 2.86 van23_23h
    + 2.31 van23_00h + 1.98 van23_01h + 1.76 van23_02h + 1.87 van23_03h + 2.42 van23_04h + 3.08 van23_05h
    + 3.41 van24_22h + 2.86 van24_23h + 2.31 van24_00h + 1.98 van24_01h + 1.76 van24_02h + 1.87 van24_03h
    + 2.42 van24_04h + 3.08 van24_05h
Subject To
\ Each van's own row: the kWh that it needs, within the hours that it is parked.
 van01: 7.4 van01_22h + 7.4 van01_23h + 7.4 van01_00h + 7.4 van01_01h + 7.4 van01_02h + 7.4 van01_03h
    + 7.4 van01_04h + 7.4 van01_05h >= 41
 van02: 11 van02_22h + 11 van02_23h + 11 van02_00h + 11 van02_01h + 11 van02_02h + 11 van02_03h >= 52
 van03: 7.4 van03_22h + 7.4 van03_23h + 7.4 van03_00h + 7.4 van03_01h + 7.4 van03_02h + 7.4 van03_03h
    + 7.4 van03_04h + 7.4 van03_05h >= 39
 van04: 11 van04_00h + 11 van04_01h + 11 van04_02h + 11 van04_03h + 11 van04_04h >= 16
 van05: 11 van05_00h + 11 van05_01h + 11 van05_02h + 11 van05_03h >= 20
 van06: 11 van06_22h + 11 van06_23h + 11 van06_00h + 11 van06_01h + 11 van06_02h + 11 van06_03h
    + 11 van06_04h + 11 van06_05h >= 15
 van07: 7.4 van07_00h + 7.4 van07_01h + 7.4 van07_02h + 7.4 van07_03h + 7.4 van07_04h + 7.4 van07_05h >= 34
 van08: 11 van08_00h + 11 van08_01h + 11 van08_02h + 11 van08_03h + 11 van08_04h >= 31
 van09: 7.4 van09_00h + 7.4 van09_01h + 7.4 van09_02h + 7.4 van09_03h + 7.4 van09_04h >= 16
 van10: 11 van10_23h + 11 van10_00h + 11 van10_01h + 11 van10_02h + 11 van10_03h + 11 van10_04h
    + 11 van10_05h >= 58
 van11: 11 van11_23h + 11 van11_00h + 11 van11_01h + 11 van11_02h + 11 van11_03h + 11 van11_04h
    + 11 van11_05h >= 63
 van12: 7.4 van12_22h + 7.4 van12_23h + 7.4 van12_00h + 7.4 van12_01h + 7.4 van12_02h + 7.4 van12_03h
    + 7.4 van12_04h + 7.4 van12_05h >= 40
 van13: 7.4 van13_23h + 7.4 van13_00h + 7.4 van13_01h + 7.4 van13_02h + 7.4 van13_03h >= 25
 van14: 11 van14_23h + 11 van14_00h + 11 van14_01h + 11 van14_02h + 11 van14_03h + 11 van14_04h
    + 11 van14_05h >= 20
 van15: 11 van15_00h + 11 van15_01h + 11 van15_02h + 11 van15_03h >= 26
 van16: 11 van16_22h + 11 van16_23h + 11 van16_00h + 11 van16_01h + 11 van16_02h + 11 van16_03h >= 40
 van17: 11 van17_22h + 11 van17_23h + 11 van17_00h + 11 van17_01h + 11 van17_02h + 11 van17_03h >= 18
 van18: 11 van18_23h + 11 van18_00h + 11 van18_01h + 11 van18_02h + 11 van18_03h + 11 van18_04h
    + 11 van18_05h >= 63
 van19: 3.7 van19_23h + 3.7 van19_00h + 3.7 van19_01h + 3.7 van19_02h + 3.7 van19_03h >= 7
 van20: 11 van20_22h + 11 van20_23h + 11 van20_00h + 11 van20_01h + 11 van20_02h + 11 van20_03h
    + 11 van20_04h >= 52
 van21: 7.4 van21_22h + 7.4 van21_23h + 7.4 van21_00h + 7.4 van21_01h + 7.4 van21_02h + 7.4 van21_03h >= 27
 van22: 7.4 van22_00h + 7.4 van22_01h + 7.4 van22_02h + 7.4 van22_03h + 7.4 van22_04h + 7.4 van22_05h >= 32
 van23: 11 van23_22h + 11 van23_23h + 11 van23_00h + 11 van23_01h + 11 van23_02h + 11 van23_03h
    + 11 van23_04h + 11 van23_05h >= 49
 van24: 11 van24_22h + 11 van24_23h + 11 van24_00h + 11 van24_01h + 11 van24_02h + 11 van24_03h
    + 11 van24_04h + 11 van24_05h >= 46
\ The resources: the kW that the connection has to spare in each hour.
 grid_22h: 7.4 van01_22h + 11 van02_22h + 7.4 van03_22h + 11 van06_22h + 7.4 van12_22h + 11 van16_22h
    + 11 van17_22h + 11 van20_22h + 7.4 van21_22h + 11 van23_22h + 11 van24_22h <= 90
 grid_23h: 7.4 van01_23h + 11 van02_23h + 7.4 van03_23h + 11 van06_23h + 11 van10_23h + 11 van11_23h
    + 7.4 van12_23h + 7.4 van13_23h + 11 van14_23h + 11 van16_23h + 11 van17_23h + 11 van18_23h
    + 3.7 van19_23h + 11 van20_23h + 7.4 van21_23h + 11 van23_23h + 11 van24_23h <= 110
 grid_00h: 7.4 van01_00h + 11 van02_00h + 7.4 van03_00h + 11 van04_00h + 11 van05_00h + 11 van06_00h
    + 7.4 van07_00h + 11 van08_00h + 7.4 van09_00h + 11 van10_00h + 11 van11_00h + 7.4 van12_00h
    + 7.4 van13_00h + 11 van14_00h + 11 van15_00h + 11 van16_00h + 11 van17_00h + 11 van18_00h
    + 3.7 van19_00h + 11 van20_00h + 7.4 van21_00h + 7.4 van22_00h + 11 van23_00h + 11 van24_00h <= 130
 grid_01h: 7.4 van01_01h + 11 van02_01h + 7.4 van03_01h + 11 van04_01h + 11 van05_01h + 11 van06_01h
    + 7.4 van07_01h + 11 van08_01h + 7.4 van09_01h + 11 van10_01h + 11 van11_01h + 7.4 van12_01h
    + 7.4 van13_01h + 11 van14_01h + 11 van15_01h + 11 van16_01h + 11 van17_01h + 11 van18_01h
    + 3.7 van19_01h + 11 van20_01h + 7.4 van21_01h + 7.4 van22_01h + 11 van23_01h + 11 van24_01h <= 130
 grid_02h: 7.4 van01_02h + 11 van02_02h + 7.4 van03_02h + 11 van04_02h + 11 van05_02h + 11 van06_02h
    + 7.4 van07_02h + 11 van08_02h + 7.4 van09_02h + 11 van10_02h + 11 van11_02h + 7.4 van12_02h
    + 7.4 van13_02h + 11 van14_02h + 11 van15_02h + 11 van16_02h + 11 van17_02h + 11 van18_02h
    + 3.7 van19_02h + 11 van20_02h + 7.4 van21_02h + 7.4 van22_02h + 11 van23_02h + 11 van24_02h <= 140
 grid_03h: 7.4 van01_03h + 11 van02_03h + 7.4 van03_03h + 11 van04_03h + 11 van05_03h + 11 van06_03h
    + 7.4 van07_03h + 11 van08_03h + 7.4 van09_03h + 11 van10_03h + 11 van11_03h + 7.4 van12_03h
    + 7.4 van13_03h + 11 van14_03h + 11 van15_03h + 11 van16_03h + 11 van17_03h + 11 van18_03h
    + 3.7 van19_03h + 11 van20_03h + 7.4 van21_03h + 7.4 van22_03h + 11 van23_03h + 11 van24_03h <= 140
 grid_04h: 7.4 van01_04h + 7.4 van03_04h + 11 van04_04h + 11 van06_04h + 7.4 van07_04h + 11 van08_04h
    + 7.4 van09_04h + 11 van10_04h + 11 van11_04h + 7.4 van12_04h + 11 van14_04h + 11 van18_04h
    + 11 van20_04h + 7.4 van22_04h + 11 van23_04h + 11 van24_04h <= 130
 grid_05h: 7.4 van01_05h + 7.4 van03_05h + 11 van06_05h + 7.4 van07_05h + 11 van10_05h + 11 van11_05h
    + 7.4 van12_05h + 11 van14_05h + 11 van18_05h + 7.4 van22_05h + 11 van23_05h + 11 van24_05h <= 100
Binaries
 van01_22h van01_23h van01_00h van01_01h van01_02h van01_03h van01_04h van01_05h van02_22h van02_23h van02_00h
 van02_01h van02_02h van02_03h van03_22h van03_23h van03_00h van03_01h van03_02h van03_03h van03_04h van03_05h
 van04_00h van04_01h van04_02h van04_03h van04_04h van05_00h van05_01h van05_02h van05_03h van06_22h van06_23h
 van06_00h van06_01h van06_02h van06_03h van06_04h van06_05h van07_00h van07_01h van07_02h van07_03h van07_04h
 van07_05h van08_00h van08_01h van08_02h van08_03h van08_04h van09_00h van09_01h van09_02h van09_03h van09_04h
 van10_23h van10_00h van10_01h van10_02h van10_03h van10_04h van10_05h van11_23h van11_00h van11_01h van11_02h
 van11_03h van11_04h van11_05h van12_22h van12_23h van12_00h van12_01h van12_02h van12_03h van12_04h van12_05h
 van13_23h van13_00h van13_01h van13_02h van13_03h van14_23h van14_00h van14_01h van14_02h van14_03h van14_04h
 van14_05h van15_00h van15_01h van15_02h van15_03h van16_22h van16_23h van16_00h van16_01h van16_02h van16_03h
 van17_22h van17_23h van17_00h van17_01h van17_02h van17_03h van18_23h van18_00h van18_01h van18_02h van18_03h
 van18_04h van18_05h van19_23h van19_00h van19_01h van19_02h van19_03h van20_22h van20_23h van20_00h van20_01h
 van20_02h van20_03h van20_04h van21_22h van21_23h van21_00h van21_01h van21_02h van21_03h van22_00h van22_01h
 van22_02h van22_03h van22_04h van22_05h van23_22h van23_23h van23_00h van23_01h van23_02h van23_03h van23_04h
 van23_05h van24_22h van24_23h van24_00h van24_01h van24_02h van24_03h van24_04h van24_05h
End
