\ Partial shipments: a warehouse is short of three goods that 30 shops have ordered. The figures are made up.
\ A shop gets nothing, or at least 60% of its whole order. Since each may get nothing, the paper's
\ restriction is zero here.
Maximize
 revenue: 8 shop01_served + 5.1 shop01_flour + 4.8 shop01_sugar + 5 shop01_oil + 20 shop02_served
    + 2.1 shop02_flour + 4.4 shop02_sugar + 4.7 shop02_oil + 28 shop03_served + 3.4 shop03_flour
    + 5.7 shop03_sugar + 2.6 shop03_oil + 5 shop04_served + 5.4 shop04_flour + 2 shop04_sugar
    + 4.4 shop04_oil + 21 shop05_served + 3.4 shop05_flour + 4.8 shop05_sugar + 5.1 shop05_oil
    + 12 shop06_served + 3.4 shop06_flour + 4.9 shop06_sugar + 3.8 shop06_oil + 25 shop07_served
    + 2.6 shop07_flour + 3.1 shop07_sugar + 6 shop07_oil + 28 shop08_served + 5.2 shop08_flour
    + 4.7 shop08_sugar + 5.2 shop08_oil + 23 shop09_served + 5.1 shop09_flour + 5.2 shop09_sugar
    + 4.5 shop09_oil + 28 shop10_served + 4.5 shop10_flour + 4.6 shop10_sugar + 3.1 shop10_oil
    + 7 shop11_served + 4.8 shop11_flour + 5.2 shop11_sugar + 2.6 shop11_oil + 16 shop12_served
    + 5.1 shop12_flour + 2.1 shop12_sugar + 5 shop12_oil + 25 shop13_served + 3 shop13_flour + 3 shop13_sugar
    + 5.2 shop13_oil + 22 shop14_served + 5.5 shop14_flour + 3.4 shop14_sugar + 4.5 shop14_oil
    + 19 shop15_served + 3.7 shop15_flour + 5.5 shop15_sugar + 5.8 shop15_oil + 30 shop16_served
    + 2.8 shop16_flour + 5.3 shop16_sugar + 5.5 shop16_oil + 20 shop17_served + 4.3 shop17_flour
    + 5.6 shop17_sugar + 5.5 shop17_oil + 20 shop18_served + 4.2 shop18_flour + 4.6 shop18_sugar
    + 4.2 shop18_oil + 24 shop19_served + 5.9 shop19_flour + 4.1 shop19_sugar + 4.9 shop19_oil
    + 22 shop20_served + 5.7 shop20_flour + 3.1 shop20_sugar + 2.5 shop20_oil + 26 shop21_served
    + 2.4 shop21_flour + 2.5 shop21_sugar + 2.1 shop21_oil + 12 shop22_served + 3.7 shop22_flour
    + 2.7 shop22_sugar + 5.9 shop22_oil + 7 shop23_served + 3 shop23_flour + 3 shop23_sugar + 3.6 shop23_oil
    + 25 shop24_served + 3.8 shop24_flour + 4.9 shop24_sugar + 4 shop24_oil + 5 shop25_served
    + 3.9 shop25_flour + 4.4 shop25_sugar + 4.1 shop25_oil + 8 shop26_served + 3.6 shop26_flour
    + 5.2 shop26_sugar + 3.3 shop26_oil + 5 shop27_served + 4.5 shop27_flour + 2.9 shop27_sugar
    + 2.2 shop27_oil + 26 shop28_served + 4.7 shop28_flour + 5.4 shop28_sugar + 3.4 shop28_oil
    + 21 shop29_served + 2.1 shop29_flour + 4.5 shop29_sugar + 5.6 shop29_oil + 28 shop30_served
    + 3.9 shop30_flour + 2.8 shop30_sugar + 3.3 shop30_oil
Subject To
 shop01_flour_order: shop01_flour - 13 shop01_served <= 0
 shop01_sugar_order: shop01_sugar - 9 shop01_served <= 0
 shop01_oil_order: shop01_oil - 21 shop01_served <= 0
 shop01_load: shop01_flour + shop01_sugar + shop01_oil - 26 shop01_served >= 0
 shop02_flour_order: shop02_flour - 29 shop02_served <= 0
 shop02_sugar_order: shop02_sugar - 18 shop02_served <= 0
 shop02_oil_order: shop02_oil - 11 shop02_served <= 0
 shop02_load: shop02_flour + shop02_sugar + shop02_oil - 35 shop02_served >= 0
 shop03_flour_order: shop03_flour - 5 shop03_served <= 0
 shop03_sugar_order: shop03_sugar - 33 shop03_served <= 0
 shop03_oil_order: shop03_oil - 22 shop03_served <= 0
 shop03_load: shop03_flour + shop03_sugar + shop03_oil - 36 shop03_served >= 0
 shop04_flour_order: shop04_flour - 25 shop04_served <= 0
 shop04_sugar_order: shop04_sugar - 6 shop04_served <= 0
 shop04_oil_order: shop04_oil - 6 shop04_served <= 0
 shop04_load: shop04_flour + shop04_sugar + shop04_oil - 22 shop04_served >= 0
 shop05_flour_order: shop05_flour - 18 shop05_served <= 0
 shop05_sugar_order: shop05_sugar - 32 shop05_served <= 0
 shop05_oil_order: shop05_oil - 6 shop05_served <= 0
 shop05_load: shop05_flour + shop05_sugar + shop05_oil - 34 shop05_served >= 0
 shop06_flour_order: shop06_flour - 40 shop06_served <= 0
 shop06_sugar_order: shop06_sugar - 19 shop06_served <= 0
 shop06_oil_order: shop06_oil - 27 shop06_served <= 0
 shop06_load: shop06_flour + shop06_sugar + shop06_oil - 52 shop06_served >= 0
 shop07_flour_order: shop07_flour - 6 shop07_served <= 0
 shop07_sugar_order: shop07_sugar - 31 shop07_served <= 0
 shop07_oil_order: shop07_oil - 40 shop07_served <= 0
 shop07_load: shop07_flour + shop07_sugar + shop07_oil - 46 shop07_served >= 0
 shop08_flour_order: shop08_flour - 23 shop08_served <= 0
 shop08_sugar_order: shop08_sugar - 12 shop08_served <= 0
 shop08_oil_order: shop08_oil - 26 shop08_served <= 0
 shop08_load: shop08_flour + shop08_sugar + shop08_oil - 37 shop08_served >= 0
 shop09_flour_order: shop09_flour - 17 shop09_served <= 0
 shop09_sugar_order: shop09_sugar - 24 shop09_served <= 0
 shop09_oil_order: shop09_oil - 23 shop09_served <= 0
 shop09_load: shop09_flour + shop09_sugar + shop09_oil - 38 shop09_served >= 0
 shop10_flour_order: shop10_flour - 7 shop10_served <= 0
 shop10_sugar_order: shop10_sugar - 35 shop10_served <= 0
 shop10_oil_order: shop10_oil - 20 shop10_served <= 0
 shop10_load: shop10_flour + shop10_sugar + shop10_oil - 37 shop10_served >= 0
 shop11_flour_order: shop11_flour - 28 shop11_served <= 0
 shop11_sugar_order: shop11_sugar - 40 shop11_served <= 0
 shop11_oil_order: shop11_oil - 28 shop11_served <= 0
 shop11_load: shop11_flour + shop11_sugar + shop11_oil - 58 shop11_served >= 0
 shop12_flour_order: shop12_flour - 15 shop12_served <= 0
 shop12_sugar_order: shop12_sugar - 38 shop12_served <= 0
 shop12_oil_order: shop12_oil - 30 shop12_served <= 0
 shop12_load: shop12_flour + shop12_sugar + shop12_oil - 50 shop12_served >= 0
 shop13_flour_order: shop13_flour - 7 shop13_served <= 0
 shop13_sugar_order: shop13_sugar - 24 shop13_served <= 0
 shop13_oil_order: shop13_oil - 30 shop13_served <= 0
 shop13_load: shop13_flour + shop13_sugar + shop13_oil - 37 shop13_served >= 0
 shop14_flour_order: shop14_flour - 19 shop14_served <= 0
 shop14_sugar_order: shop14_sugar - 5 shop14_served <= 0
 shop14_oil_order: shop14_oil - 17 shop14_served <= 0
 shop14_load: shop14_flour + shop14_sugar + shop14_oil - 25 shop14_served >= 0
 shop15_flour_order: shop15_flour - 37 shop15_served <= 0
 shop15_sugar_order: shop15_sugar - 27 shop15_served <= 0
 shop15_oil_order: shop15_oil - 27 shop15_served <= 0
 shop15_load: shop15_flour + shop15_sugar + shop15_oil - 55 shop15_served >= 0
 shop16_flour_order: shop16_flour - 5 shop16_served <= 0
 shop16_sugar_order: shop16_sugar - 29 shop16_served <= 0
 shop16_oil_order: shop16_oil - 37 shop16_served <= 0
 shop16_load: shop16_flour + shop16_sugar + shop16_oil - 43 shop16_served >= 0
 shop17_flour_order: shop17_flour - 18 shop17_served <= 0
 shop17_sugar_order: shop17_sugar - 32 shop17_served <= 0
 shop17_oil_order: shop17_oil - 8 shop17_served <= 0
 shop17_load: shop17_flour + shop17_sugar + shop17_oil - 35 shop17_served >= 0
 shop18_flour_order: shop18_flour - 17 shop18_served <= 0
 shop18_sugar_order: shop18_sugar - 37 shop18_served <= 0
 shop18_oil_order: shop18_oil - 31 shop18_served <= 0
 shop18_load: shop18_flour + shop18_sugar + shop18_oil - 51 shop18_served >= 0
 shop19_flour_order: shop19_flour - 5 shop19_served <= 0
 shop19_sugar_order: shop19_sugar - 39 shop19_served <= 0
 shop19_oil_order: shop19_oil - 39 shop19_served <= 0
 shop19_load: shop19_flour + shop19_sugar + shop19_oil - 50 shop19_served >= 0
 shop20_flour_order: shop20_flour - 6 shop20_served <= 0
 shop20_sugar_order: shop20_sugar - 19 shop20_served <= 0
 shop20_oil_order: shop20_oil - 16 shop20_served <= 0
 shop20_load: shop20_flour + shop20_sugar + shop20_oil - 25 shop20_served >= 0
 shop21_flour_order: shop21_flour - 40 shop21_served <= 0
 shop21_sugar_order: shop21_sugar - 21 shop21_served <= 0
 shop21_oil_order: shop21_oil - 7 shop21_served <= 0
 shop21_load: shop21_flour + shop21_sugar + shop21_oil - 41 shop21_served >= 0
 shop22_flour_order: shop22_flour - 33 shop22_served <= 0
 shop22_sugar_order: shop22_sugar - 5 shop22_served <= 0
 shop22_oil_order: shop22_oil - 22 shop22_served <= 0
 shop22_load: shop22_flour + shop22_sugar + shop22_oil - 36 shop22_served >= 0
 shop23_flour_order: shop23_flour - 16 shop23_served <= 0
 shop23_sugar_order: shop23_sugar - 27 shop23_served <= 0
 shop23_oil_order: shop23_oil - 23 shop23_served <= 0
 shop23_load: shop23_flour + shop23_sugar + shop23_oil - 40 shop23_served >= 0
 shop24_flour_order: shop24_flour - 38 shop24_served <= 0
 shop24_sugar_order: shop24_sugar - 15 shop24_served <= 0
 shop24_oil_order: shop24_oil - 22 shop24_served <= 0
 shop24_load: shop24_flour + shop24_sugar + shop24_oil - 45 shop24_served >= 0
 shop25_flour_order: shop25_flour - 36 shop25_served <= 0
 shop25_sugar_order: shop25_sugar - 35 shop25_served <= 0
 shop25_oil_order: shop25_oil - 12 shop25_served <= 0
 shop25_load: shop25_flour + shop25_sugar + shop25_oil - 50 shop25_served >= 0
 shop26_flour_order: shop26_flour - 31 shop26_served <= 0
 shop26_sugar_order: shop26_sugar - 17 shop26_served <= 0
 shop26_oil_order: shop26_oil - 21 shop26_served <= 0
 shop26_load: shop26_flour + shop26_sugar + shop26_oil - 41 shop26_served >= 0
 shop27_flour_order: shop27_flour - 32 shop27_served <= 0
 shop27_sugar_order: shop27_sugar - 6 shop27_served <= 0
 shop27_oil_order: shop27_oil - 19 shop27_served <= 0
 shop27_load: shop27_flour + shop27_sugar + shop27_oil - 34 shop27_served >= 0
 shop28_flour_order: shop28_flour - 15 shop28_served <= 0
 shop28_sugar_order: shop28_sugar - 33 shop28_served <= 0
 shop28_oil_order: shop28_oil - 37 shop28_served <= 0
 shop28_load: shop28_flour + shop28_sugar + shop28_oil - 51 shop28_served >= 0
 shop29_flour_order: shop29_flour - 38 shop29_served <= 0
 shop29_sugar_order: shop29_sugar - 33 shop29_served <= 0
 shop29_oil_order: shop29_oil - 19 shop29_served <= 0
 shop29_load: shop29_flour + shop29_sugar + shop29_oil - 54 shop29_served >= 0
 shop30_flour_order: shop30_flour - 25 shop30_served <= 0
 shop30_sugar_order: shop30_sugar - 32 shop30_served <= 0
 shop30_oil_order: shop30_oil - 8 shop30_served <= 0
 shop30_load: shop30_flour + shop30_sugar + shop30_oil - 39 shop30_served >= 0
\ The resources: the crates in stock.
 stock_flour: shop01_flour + shop02_flour + shop03_flour + shop04_flour + shop05_flour + shop06_flour
    + shop07_flour + shop08_flour + shop09_flour + shop10_flour + shop11_flour + shop12_flour + shop13_flour
    + shop14_flour + shop15_flour + shop16_flour + shop17_flour + shop18_flour + shop19_flour + shop20_flour
    + shop21_flour + shop22_flour + shop23_flour + shop24_flour + shop25_flour + shop26_flour + shop27_flour
    + shop28_flour + shop29_flour + shop30_flour <= 350
 stock_sugar: shop01_sugar + shop02_sugar + shop03_sugar + shop04_sugar + shop05_sugar + shop06_sugar
    + shop07_sugar + shop08_sugar + shop09_sugar + shop10_sugar + shop11_sugar + shop12_sugar + shop13_sugar
    + shop14_sugar + shop15_sugar + shop16_sugar + shop17_sugar + shop18_sugar + shop19_sugar + shop20_sugar
    + shop21_sugar + shop22_sugar + shop23_sugar + shop24_sugar + shop25_sugar + shop26_sugar + shop27_sugar
    + shop28_sugar + shop29_sugar + shop30_sugar <= 400
 stock_oil: shop01_oil + shop02_oil + shop03_oil + shop04_oil + shop05_oil + shop06_oil + shop07_oil
    + shop08_oil + shop09_oil + shop10_oil + shop11_oil + shop12_oil + shop13_oil + shop14_oil + shop15_oil
    + shop16_oil + shop17_oil + shop18_oil + shop19_oil + shop20_oil + shop21_oil + shop22_oil + shop23_oil
    + shop24_oil + shop25_oil + shop26_oil + shop27_oil + shop28_oil + shop29_oil + shop30_oil <= 360
Binaries
 shop01_served shop02_served shop03_served shop04_served shop05_served shop06_served shop07_served
 shop08_served shop09_served shop10_served shop11_served shop12_served shop13_served shop14_served
 shop15_served shop16_served shop17_served shop18_served shop19_served shop20_served shop21_served
 shop22_served shop23_served shop24_served shop25_served shop26_served shop27_served shop28_served
 shop29_served shop30_served
End
