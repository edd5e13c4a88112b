// A message's tables, and how the agent came by them.

/** `costs` names the columns that follow the variables'. */
function costTable({ scope, tuples, unfiltered, rows }, { title = "", costs = ["cost"], style = "" } = {}) {
  const variables = scope.length ? `(${abridged(namesOf(scope), 120)})` : "constant";
  const line = (tag, cells) =>
    html("tr", cells.map((cell, place) => html(place < scope.length ? tag : `${tag}.number`, String(cell))));
  const size = unfiltered === undefined ? counted(tuples, "tuple") : `${count(tuples)} of ${counted(unfiltered, "tuple")}`;
  return html(
    `div.cost-table${style}`,
    html("h4", `${title} ${variables}`.trim(), html("span.note", size)),
    rows?.length > 0 && html(
      "div.scroll",
      { tabindex: 0 },
      html("table", html("thead", line("th", [...namesOf(scope), ...costs])), html("tbody", rows.map((row) => line("td", row)))),
    ),
    rows && rows.length < tuples && html("p.note", `${counted(tuples - rows.length, "more row")} not shown.`),
  );
}

function workingOf({ inputs, filters, dropped, k }, receiver, unfolded) {
  const folded = (summary, ...content) => html("details", { open: unfolded ? "" : null }, html("summary", summary), content);
  const titles = abridged([...new Set(inputs.map(({ title }) => title))], 60);
  return html(
    "div.working",
    dropped.tuples > 0 && [
      costTable(dropped, { title: "Filtered out of", costs: ["cost", "bound"], style: ".dropped" }),
      html("p.note", `A row's bound is its cost plus the filters. These reach ${k ?? "a forbidden total"}, so they cannot be part of a better solution.`),
    ],
    inputs.length > 0 && folded(`Made from ${titles}`, inputs.map((table) => costTable(table, { title: table.title }))),
    filters.length > 0 && folded(
      `${counted(filters.length, "filter")}: the least that ${receiver.name}'s side adds`,
      filters.map((table) => costTable(table, { title: "Filter" })),
    ),
  );
}

function messageTables({ tables, working, to }) {
  const places = Array.from({ length: Math.max(tables.length, working.length) }, (_, place) => place);
  return firstOf("div.tables", places, 6, (place) => html(
    "div",
    tables[place] && costTable(tables[place], { title: working.length ? "Sent" : "", style: ".sent" }),
    working[place] && workingOf(working[place], to, working.length <= 2),
  ));
}
