//! Who talks to whom: the whole graph while it can be read, otherwise one agent's surroundings.

use std::f64::consts::TAU;

use haggle_model::Network;
use maud::{Markup, html};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::chart::{self, Canvas, MUTED, PRIMARY, SECONDARY};
use crate::output::format::{count, plain};

const MOST_DRAWN: usize = 200;
const MOST_NAMED: usize = 40;
const HEIGHT: u32 = 400;
const RADIUS: f64 = 185.0;
/// The circle is narrowed to this where names stand beside it.
const HALF_WIDTH_WITH_NAMES: f64 = 100.0;

/// An agent as a breadth-first walk from the first agent finds it.
struct Visit {
    agent: usize,
    distance: usize,
}

/// An agent's place, in polar coordinates on the unit disc.
struct Place {
    agent: usize,
    turn: f64,
    radius: f64,
}

pub fn figure(network: &Network) -> anyhow::Result<Markup> {
    let agents = network.agents.len();
    if agents < 2 {
        return Ok(html! { p { "There is one agent, so there are no links." } });
    }
    let visits = network.graph.walk_from(0).into_iter().map(|(agent, distance)| Visit { agent, distance });
    let visits: Vec<Visit> = visits.collect();
    let places = if agents <= MOST_DRAWN { circle(network) } else { rings(&visits) };
    let degrees = || (0..agents).map(|agent| network.graph.neighbours(agent).len());
    let (fewest, most) = (degrees().min().unwrap_or(0), degrees().max().unwrap_or(0));
    let first = &network.agents[0];
    Ok(html! {
        figure {
            div.charts {
                (chart::picture("The network's graph", HEIGHT, |canvas| draw_graph(canvas, network, &places))?)
                (chart::picture("Agents by distance", chart::HEIGHT, |canvas| draw_distances(canvas, first, &visits))?)
            }
            figcaption {
                (count(agents as u64, "agent")) " and " (count(degrees().sum::<usize>() as u64 / 2, "link"))
                "; each has " @if fewest < most { (fewest) " to " } (count(most as u64, "neighbour")) ". "
                @if agents > MOST_DRAWN { "The " (places.len() - 1) " nearest to " (plain(first)) " are drawn, with it" }
                @else { (plain(first)) " is" }
                " in orange."
            }
        }
    })
}

/// Named agents are spaced evenly in height, so that their names never collide.
fn circle(network: &Network) -> Vec<Place> {
    let agents = network.agents.len();
    let place = |agent: usize| {
        let turn = (agent as f64 + 0.5) / agents as f64;
        let from_top = ((4.0 * turn - 2.0).abs() - 1.0).acos() / TAU;
        let turn = if agents > MOST_NAMED { turn } else { from_top.copysign(0.5 - turn) };
        Place { agent, turn, radius: 1.0 }
    };
    (0..agents).map(place).collect()
}

/// One ring for each distance. The walk's order keeps agents near the one that led to them.
fn rings(visits: &[Visit]) -> Vec<Place> {
    // Whole rings only, unless the first is too large.
    let farthest = visits[MOST_DRAWN].distance.saturating_sub(1).max(1);
    let rings = visits[..MOST_DRAWN].chunk_by(|a, b| a.distance == b.distance).take(farthest + 1);
    let places = rings.flat_map(|ring| {
        ring.iter().enumerate().map(move |(position, visit)| Place {
            agent: visit.agent,
            turn: (position as f64 + 0.5) / ring.len() as f64,
            radius: visit.distance as f64 / farthest as f64,
        })
    });
    places.collect()
}

fn draw_graph(canvas: &Canvas, network: &Network, places: &[Place]) -> anyhow::Result<()> {
    let named = network.agents.len() <= MOST_NAMED;
    let half_width = if named { HALF_WIDTH_WITH_NAMES } else { RADIUS };
    let pixel = |place: &Place| {
        let (across, up) = (TAU * place.turn).sin_cos();
        let offset = |length: f64| (place.radius * length).round() as i32;
        (chart::WIDTH as i32 / 2 + offset(half_width * across), HEIGHT as i32 / 2 - offset(RADIUS * up))
    };
    let mut links = Vec::new();
    for (index, from) in places.iter().enumerate() {
        let neighbours = network.graph.neighbours(from.agent);
        let linked = places[..index].iter().filter(|to| neighbours.binary_search(&to.agent).is_ok());
        links.extend(linked.map(|to| [pixel(from), pixel(to)]));
    }
    // Many links are drawn fainter, or they would merge into one blot.
    let colour = MUTED.mix((300.0 / links.len() as f64).clamp(0.05, 0.9));
    for link in links {
        canvas.draw(&PathElement::new(link, colour))?;
    }
    for place in places.iter().rev() {
        let colour = if place.agent == 0 { SECONDARY } else { PRIMARY };
        canvas.draw(&Circle::new(pixel(place), if named { 5 } else { 3 }, colour.filled()))?;
        if named {
            let (side, beside) = if place.turn > 0.0 { (HPos::Left, 10) } else { (HPos::Right, -10) };
            let (name, (x, y)) = (chart::label(&network.agents[place.agent], 13), pixel(place));
            canvas.draw_text(&name, &chart::anchored(side), (x + beside, y))?;
        }
    }
    Ok(())
}

fn draw_distances(canvas: &Canvas, first: &str, visits: &[Visit]) -> anyhow::Result<()> {
    const MOST_BARS: usize = 50;
    let farthest = visits.last().map_or(1, |visit| visit.distance);
    let width = farthest.div_ceil(MOST_BARS);
    let bars = visits[1..].chunk_by(|a, b| (a.distance - 1) / width == (b.distance - 1) / width);
    let bars: Vec<(f64, f64)> = bars.map(|bar| (bar[0].distance as f64, bar.len() as f64)).collect();
    let mut plot = ChartBuilder::on(canvas)
        .margin(14)
        .x_label_area_size(40)
        .y_label_area_size(60)
        .build_cartesian_2d(0.0..(farthest + width) as f64, chart::bar_axis(bars.iter().map(|bar| bar.1)))?;
    let whole = |value: &f64| if value.fract() == 0.0 { chart::tick(value) } else { String::new() };
    chart::styled(&mut plot.configure_mesh())
        .disable_x_mesh()
        .x_label_formatter(&whole)
        .y_label_formatter(&whole)
        .x_desc(format!("links away from {}", chart::label(first, 20)))
        .y_desc("agents")
        .draw()?;
    plot.draw_series(bars.iter().map(|&(distance, agents)| {
        let corners = [(distance - 0.4, 0.0), (distance + width as f64 - 0.6, agents)];
        Rectangle::new(corners, PRIMARY.mix(0.75).filled())
    }))?;
    Ok(())
}
