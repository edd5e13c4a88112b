// Several runs of one problem, side by side.

function runsCard(runs) {
  const total = (key) => (run) => run.total[key];
  const measured = (key) => (run) => run.outcome?.totals[key];
  const bars = (label, value, format) => barColumn(label, value, maxOf(runs, (run) => value(run) ?? 0), format);
  const costs = (label, text) => numberColumn(label, (run) => Number(text(run) ?? Infinity), (run) => cost(text(run)));
  const columns = [
    textColumn("Run", (run) => run.label, (run) => [html("b", run.label), html("div.note", `${run.algorithm ?? ""}${run.central ? ", central tree" : ""}`)]),
    textColumn("Status", (run) => run.outcome?.status ?? "", statusBadge),
    costs(runs[0].objective === "max" ? "Utility" : "Cost", (run) => run.outcome?.cost),
    costs("Lower", (run) => finalBounds(run).lower),
    costs("Upper", (run) => finalBounds(run).upper),
    bars("Messages", total("messages")),
    bars("Tuples", total("tuples")),
    bars("Bytes", total("bytes"), bytes),
    ...(runs.some((run) => run.forming.bytes) ? [bars("Formation", (run) => run.forming.bytes, bytes)] : []),
    ...(runs.some((run) => run.faulty) ? [bars("Lost", total("lost"))] : []),
    bars("Largest table", measured("largest_table")),
    bars("Simulated time", measured("simulated_time"), duration),
    bars("NCCC", measured("nccc")),
  ];
  return card(
    "runs",
    `${runs.length} runs compared`,
    sortableTable(columns, runs).element,
    data.notices.map((notice) => html("p.notice", notice)),
    optionsTable(runs),
  );
}

function optionsTable(runs) {
  if (!data.options.length) return html("p.note", "The runs had the same options.");
  const columns = [
    textColumn("Option that differs", ([name]) => name),
    ...runs.map((run, place) => textColumn(run.label, ([, values]) => values[place])),
  ];
  return html("div", { id: "options" }, sortableTable(columns, data.options).element);
}

function tracesCard(runs) {
  const chart = traceChart(runs);
  return chart && card("traces", `Best ${costNoun(runs[0])} as the runs went on`, chart);
}

function comparedEdgesCard(runs) {
  const byKey = new Map();
  for (const run of runs) {
    for (const row of run.traffic) {
      const key = `${row.from.id} ${row.to.id} ${row.type}`;
      if (!byKey.has(key)) byKey.set(key, { ...row, byRun: new Map() });
      byKey.get(key).byRun.set(run, row);
    }
  }
  const holder = html("div");
  const measures = Object.keys(MEASURES).map((name) => [name, `Compare ${name}`]);
  const pick = choice("Measure", measures, "bytes", (measure) => (draw(measure), pick.focus()));

  function draw(measure) {
    // A row that the page left out of a run is unknown, not zero.
    const absent = (run) => (run.traffic.length < run.trafficRows ? null : 0);
    const value = (run) => (row) => row.byRun.get(run)?.[measure] ?? absent(run);
    const peaks = [...byKey.values()].map((row) => ({ ...row, peak: maxOf(runs, (run) => value(run)(row)) }));
    const rows = greatestFirst(peaks, "peak");
    const columns = [
      textColumn("From", (row) => row.from.name),
      textColumn("To", (row) => row.to.name),
      TYPE_COLUMN,
      ...runs.map((run) => barColumn(run.label, value(run), rows[0]?.peak)),
    ];
    fill(holder, tableByType(columns, rows, { search: "Agent", pageSize: 8, controls: [pick] }));
  }

  draw("bytes");
  return card("compared-edges", "Edges side by side", holder, runs.map(leftOutNote));
}

function runSwitch(runs, onSwitch) {
  const buttons = runs.map((run, place) => {
    const onclick = () => {
      buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === place));
      onSwitch(run);
    };
    return html("button", { type: "button", "aria-pressed": place === 0, onclick }, run.label);
  });
  return html("nav.switch", { "aria-label": "Run shown below" }, html("h2", "One run in detail"), buttons);
}
