//! Pictures of games, as SVG. The legend has a strip of its own, so that it covers no data.
//!
//! [`moves`] draws an exact game, [`running_rate`] a sampled one, and [`bars`] one game for each of
//! several families.
//!
//! ```
//! use otmac::game::plot::{self, Bar};
//! use otmac::game::{self, BuiltIn, FamilyId};
//!
//! let mut bars = Vec::new();
//! for len in 1..=3 {
//!     let best = game::solve(&BuiltIn::new(FamilyId::PolyMac, 5, 5, len)?, &Default::default())?;
//!     bars.push(Bar::exact(len, best.success, best.bound));
//! }
//! let svg = plot::bars("poly-mac at p = 5", "length", "bound", &bars)?;
//! assert!(svg.starts_with("<svg"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::error::Error;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor;

use super::{Sample, Solution, Tally};
use crate::Bound;

type Drawn<T = ()> = Result<T, Box<dyn Error>>;
/// A chart as SVG text, or why it could not be drawn.
pub type Svg = Drawn<String>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b, X> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<X, RangedCoordf64>>;

const FONT: (&str, i32) = ("sans-serif", 20);
const INK: RGBColor = RGBColor(31, 119, 180);
const PALE: RGBColor = RGBColor(188, 214, 233);
const RED: RGBColor = RGBColor(214, 39, 40);

const LIMITS: &str = "limits, each at error 10^-6";

/// More bars than this would be too thin to see.
const MAX_BARS: u64 = 300;

/// The fraction if it is short, and otherwise a power of two that is not below it.
pub fn brief(bound: Bound) -> String {
    Some(bound.to_string())
        .filter(|exact| exact.len() <= 24)
        .unwrap_or_else(|| bound.as_power_of_two().to_string())
}

/// Draws the title and the legend, and lets `body` fill the rest.
fn page(title: &str, legend: &[(&str, RGBColor)], body: impl FnOnce(&Area<'_>) -> Drawn) -> Svg {
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (960, 540)).into_drawing_area();
    page.fill(&WHITE)?;
    let below_title = page.margin(12, 12, 12, 48).titled(title, (FONT.0, 26))?;
    let (strip, area) = below_title.split_vertically(44);
    let mut x = 96;
    for &(label, colour) in legend {
        strip.draw(&Rectangle::new([(x, 17), (x + 22, 27)], colour.filled()))?;
        strip.draw(&Text::new(label, (x + 30, 14), FONT))?;
        x += 60 + 9 * label.chars().count() as i32;
    }
    body(&area)?;
    page.present()?;
    drop((strip, area, below_title, page));
    Ok(svg)
}

/// Axes on which rates up to `highest` can be seen.
fn axes<'a, 'b, X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>>(
    area: &'a Area<'b>,
    x_axis: X,
    x_label: &str,
    x_ticks: usize,
    highest: f64,
) -> Drawn<Chart<'a, 'b, X::CoordDescType>> {
    let top = 1.1 * highest.min(1.0);
    let mut chart = ChartBuilder::on(area)
        .x_label_area_size(56)
        .y_label_area_size(96)
        .build_cartesian_2d(x_axis, 0.0..top)?;
    let tick = |y: &f64| match *y {
        1.001.. => String::new(),
        y if top < 1e-3 && y > 0.0 => format!("{y:.1e}"),
        y => format!("{}", (y * 1e6).round() / 1e6),
    };
    let whole = |x: &f64| if x.fract() == 0.0 { format!("{x:.0}") } else { String::new() };
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(x_label).y_desc("rate of success").label_style(FONT).disable_x_mesh();
    mesh.y_label_formatter(&tick).y_labels(7).x_label_formatter(&whole);
    mesh.x_labels(x_ticks);
    mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).draw()?;
    Ok(chart)
}

/// The measured rate and its limits as the trials go by.
///
/// # Errors
///
/// Those of `plotters`, if it cannot lay the chart out.
pub fn running_rate(title: &str, sample: &Sample) -> Svg {
    // The first trials say little, and would take most of the axis.
    let trials = sample.tally.trials;
    let shown = || sample.history.iter().filter(|tally| tally.trials >= trials / 1000);
    let bound = sample.bound.to_f64();
    let highest = (2.0 * sample.tally.upper_limit().max(bound)).min(1.0);
    let curve = |value: fn(&Tally) -> f64| {
        shown().map(move |tally| (tally.trials as f64, value(tally).min(1.1 * highest)))
    };
    let ends = [shown().next().map_or(1, |tally| tally.trials), trials.max(2)].map(|x| x as f64);
    let bound_label = format!("bound, {}", brief(sample.bound));
    page(title, &[("measured rate", INK), (LIMITS, PALE), (&bound_label, RED)], |area| {
        let mut chart = axes(area, (ends[0]..ends[1]).log_scale(), "trials", 7, highest)?;
        let band = Vec::from_iter(curve(Tally::upper_limit).chain(curve(Tally::lower_limit).rev()));
        chart.draw_series([Polygon::new(band, PALE.filled())])?;
        chart.draw_series(LineSeries::new(
            curve(|tally| tally.rate().to_f64()),
            INK.stroke_width(4),
        ))?;
        chart.draw_series(LineSeries::new(ends.map(|x| (x, bound)), RED.stroke_width(2)))?;
        Ok(())
    })
}

/// One column of a bar chart.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bar {
    /// What stands under it.
    pub label: String,
    /// The forger's success, which is its height.
    pub success: f64,
    /// The bound that the success is held to.
    pub bound: f64,
    /// The lower and upper confidence limits, if the game was sampled.
    pub limits: Option<[f64; 2]>,
}

impl Bar {
    /// The result of an exact game.
    pub fn exact(label: impl ToString, success: Bound, bound: Bound) -> Self {
        Self {
            label: label.to_string(),
            success: success.to_f64(),
            bound: bound.to_f64(),
            limits: None,
        }
    }

    /// The result of a sampled one.
    pub fn sampled(label: impl ToString, Sample { tally, bound, .. }: &Sample) -> Self {
        let limits = Some([tally.lower_limit(), tally.upper_limit()]);
        Self { limits, ..Self::exact(label, tally.rate(), *bound) }
    }
}

/// The forger's success as bars, with each bound drawn across its bar and wider than it.
///
/// # Errors
///
/// Those of `plotters`, if it cannot lay the chart out.
pub fn bars(title: &str, x_label: &str, bound_label: &str, bars: &[Bar]) -> Svg {
    let legend = match bars.iter().any(|bar| bar.limits.is_some()) {
        true => vec![("measured rate", PALE), (LIMITS, INK), (bound_label, RED)],
        false => vec![("best forger", PALE), (bound_label, RED)],
    };
    let reach = |bar: &Bar| bar.limits.map_or(bar.success, |[_, upper]| upper).max(bar.bound);
    page(title, &legend, |area| {
        let highest = bars.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max);
        let mut chart = axes(area, -0.5..bars.len().max(1) as f64 - 0.5, x_label, 0, highest)?;
        let widest = bars.iter().map(|bar| bar.label.len()).max().unwrap_or(1);
        let labelled = (bars.len() * (10 * widest + 14)).div_ceil(800);
        let centred = TextStyle::from(FONT)
            .pos(text_anchor::Pos::new(text_anchor::HPos::Center, text_anchor::VPos::Top));
        for (at, bar) in bars.iter().enumerate() {
            let x = at as f64;
            chart.draw_series([Rectangle::new(
                [(x - 0.35, 0.0), (x + 0.35, bar.success)],
                PALE.filled(),
            )])?;
            let whisker = bar
                .limits
                .map(|limits| PathElement::new(limits.map(|y| (x, y)), INK.stroke_width(3)));
            let bound =
                PathElement::new([(x - 0.5, bar.bound), (x + 0.5, bar.bound)], RED.stroke_width(3));
            chart.draw_series(whisker.into_iter().chain([bound]))?;
            if at % labelled == 0 {
                let (left, top) = area.get_base_pixel();
                let (across, down) = chart.backend_coord(&(x, 0.0));
                area.draw_text(&bar.label, &centred, (across - left, down - top + 10))?;
            }
        }
        Ok(())
    })
}

/// An exact game has no trials, so this shows how well the best forger does on each of the `range`
/// tags. One that it never sees has no bar.
///
/// # Errors
///
/// Those of `plotters`, if it cannot lay the chart out.
pub fn moves(title: &str, solution: &Solution, range: u64) -> Svg {
    let range = solution
        .moves
        .iter()
        .fold(range.max(1), |end, answer| end.max(answer.seen.saturating_add(1)));
    let width = range.div_ceil(MAX_BARS);
    let bound = solution.bound.to_f64();
    let empty = |first: u64| Bar { label: first.to_string(), success: 0.0, bound, limits: None };
    let mut columns = Vec::from_iter((0..range).step_by(width as usize).map(empty));
    for answer in &solution.moves {
        let column = &mut columns[(answer.seen / width) as usize];
        column.success = column.success.max(answer.success.to_f64());
    }
    let x_label = if width == 1 {
        "tag seen".to_owned()
    } else {
        format!("tag seen (the best of each {width})")
    };
    bars(title, &x_label, &format!("bound, {}", brief(solution.bound)), &columns)
}
