//! The results, as a Markdown table.

use crate::measure::Cost;

pub struct Row {
    pub program: String,
    /// In the same order for every row of a table.
    pub costs: Vec<Cost>,
}

/// Prints each contender's time and memory, then each engine's time over each peer's.
pub fn print(set: &str, rows: &[Row]) {
    let Some(Row { costs: columns, .. }) = rows.first() else {
        return;
    };
    let side = |is_peer| (0..columns.len()).filter(move |&index| columns[index].is_peer == is_peer);
    let pairs: Vec<_> = side(false)
        .flat_map(|engine| side(true).map(move |peer| (engine, peer)))
        .collect();
    let ratio = |row: &Row, (engine, peer): (usize, usize)| {
        row.costs[engine].cpu.div_duration_f64(row.costs[peer].cpu)
    };
    let line = |title: &str, costs: Vec<String>, ratios: Vec<String>| {
        let cells: String = costs
            .iter()
            .chain(&ratios)
            .map(|cell| format!(" {cell:>15} |"))
            .collect();
        println!("| {title:18} |{cells}");
    };

    let names = columns.iter().map(|cost| cost.contender.to_owned());
    let name = |&(engine, peer): &(usize, usize)| {
        format!(
            "{} / {}",
            columns[engine].contender, columns[peer].contender
        )
    };
    line(set, names.collect(), pairs.iter().map(name).collect());
    line(
        "---",
        vec!["---:".to_owned(); columns.len() + pairs.len()],
        Vec::new(),
    );
    for row in rows {
        let cost = |cost: &Cost| {
            format!(
                "{:.1} ms {} MiB",
                cost.cpu.as_secs_f64() * 1e3,
                cost.peak_kib.div_ceil(1024)
            )
        };
        let ratios = pairs.iter().map(|&pair| format!("{:.3}", ratio(row, pair)));
        line(
            &row.program,
            row.costs.iter().map(cost).collect(),
            ratios.collect(),
        );
    }
    if rows.len() > 1 && !pairs.is_empty() {
        let mean = |&pair| {
            let logs: f64 = rows.iter().map(|row| ratio(row, pair).ln()).sum();
            format!("{:.3}", (logs / rows.len() as f64).exp())
        };
        line(
            "geometric mean",
            vec![String::new(); columns.len()],
            pairs.iter().map(mean).collect(),
        );
    }
    println!();
}
