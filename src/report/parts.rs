//! The page's frame, and the small pieces that its sections are made of.

use maud::{DOCTYPE, Markup, PreEscaped, Render, html};

use super::chart;

pub fn document(title: &str, head: Markup, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                (head)
                link rel="icon" href="data:,";
                title { (title) " · haggle" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { (body) footer.aside { "haggle " (env!("CARGO_PKG_VERSION")) } }
        }
    };
    page.into_string()
}

pub fn facts(facts: &[(&str, String)]) -> Markup {
    html! { dl { @for (label, value) in facts { div { dt { (label) } dd { (value) } } } } }
}

/// The first row holds the headings.
pub fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        div.wide {
            table {
                thead { tr { @for heading in &rows[0] { th scope="col" { (heading) } } } }
                tbody { @for row in &rows[1..] { tr { @for cell in row { td { (cell) } } } } }
            }
        }
    }
}

/// A bar from zero that fills its table cell, with a line at each finite mark.
pub struct Meter<'a> {
    pub amount: Option<f64>,
    pub marks: &'a [f64],
}

impl Render for Meter<'_> {
    fn render(&self) -> Markup {
        let marks = self.marks.iter().copied().filter(|mark| mark.is_finite());
        let amount = self.amount.filter(|amount| amount.is_finite());
        let axis = chart::bar_axis(marks.clone().chain(amount));
        let percent = |length: f64| format!("{:.1}%", 100.0 * length / (axis.end - axis.start));
        html! {
            svg height="14" aria-hidden="true" {
                @if let Some(amount) = amount {
                    rect x=(percent(amount.min(0.0) - axis.start)) width=(percent(amount.abs())) y="2" height="10" {}
                }
                @for at in marks.map(|mark| percent(mark - axis.start)) { line x1=(at) x2=(at) y2="14" {} }
            }
        }
    }
}
