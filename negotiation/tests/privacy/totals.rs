//! What the totals give away to the observer, on small problems. The benchmark `leak` has the figures at 100 agents.

use haggle_model::Reveal;

use crate::observer::{watch_depot, watch_fleet};

#[test]
fn the_matrix_gives_a_depots_models_away_and_totals_do_not() {
    let [all, totals] = [Reveal::All, Reveal::Totals].map(|reveal| watch_depot(30, 1, reveal));
    assert!(4 * all.rebuilt > 3 * all.others, "{all:?}");
    assert!(4 * totals.rebuilt < totals.others, "{totals:?}");
}

#[test]
fn bids_give_a_fleets_plans_away_and_totals_do_not() {
    let [all, totals] = [Reveal::All, Reveal::Totals].map(|reveal| watch_fleet(60, 1, reveal));
    assert!(2 * all.rebuilt > all.others, "{all:?}");
    assert!(10 * totals.rebuilt < totals.others, "{totals:?}");
}

#[test]
fn among_forty_vehicles_one_who_is_told_every_rate_can_tell_which_make_each_exact_total() {
    let totals = watch_fleet(40, 1, Reveal::Totals);
    assert!(2 * totals.easier > totals.others, "{totals:?}");
}

#[test]
fn among_a_hundred_vehicles_totals_hide_the_plans_even_from_one_who_is_told_every_rate() {
    let totals = watch_fleet(100, 1, Reveal::Totals);
    assert!(10 * totals.easier < totals.others, "{totals:?}");
}
