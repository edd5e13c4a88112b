// The card for what disclosure.py wrote: who learnt what, by message and before any.

const nameColumn = (label, nameOf) => textColumn(label, nameOf, (row) => shortened(nameOf(row), 24));

/** The first few of `all` names. The rest of those that the page holds are in the tooltip. */
function someNames({ all, names }, full = names) {
  const shown = [];
  for (const name of names) {
    if (shown.length && [...shown, name].join(", ").length > 24) break;
    shown.push(shortened(name, 24));
  }
  const text = shown.join(", ") + (all > shown.length ? ` +${count(all - shown.length)}` : "");
  return html("span", { title: fewNames({ count: all, names: full }) || null }, text || NONE);
}

function toldTable(pairs) {
  const variables = ([all, ids]) => ({ all, names: ids.map((id) => data.names[id]) });
  const shares = ([total, all, parts]) => ({
    total, all,
    names: parts.map(([id]) => data.names[id]),
    full: parts.map(([id, amount]) => `${shortened(data.names[id], 16)}: ${count(amount)}`),
  });
  const rows = pairs.map(([from, to, named, valued, values, tuples, single, other]) => ({
    from: data.names[from], to: data.names[to], named: variables(named), valued: variables(valued),
    values, tuples, single: shares(single), other: shares(other),
  }));
  const namesColumn = (label, key) =>
    textColumn(label, (row) => row[key].names.join(", "), (row) => someNames(row[key], row[key].full));
  const columns = [
    nameColumn("From", (row) => row.from),
    nameColumn("To", (row) => row.to),
    namesColumn("Variables named", "named"),
    numberColumn("Cost tuples", (row) => row.tuples),
    numberColumn("Single-owner", (row) => row.single.total),
    namesColumn("Whose", "single"),
    numberColumn("Values", (row) => row.values),
    namesColumn("Values of", "valued"),
    numberColumn("Other messages with costs", (row) => row.other.total),
    namesColumn("Their types", "other"),
  ];
  return sortableTable(columns, rows, { sortedBy: "Cost tuples", search: "Agent or variable", pageSize: 10 }).element;
}

function briefsTable(briefs) {
  const columns = [
    nameColumn("Owner", ([owner]) => data.names[owner]),
    nameColumn("Given to", ([, agent]) => data.names[agent]),
    numberColumn("Constraints", (row) => row[2]),
    numberColumn("Tuples", (row) => row[3]),
  ];
  return sortableTable(columns, briefs, { sortedBy: "Tuples", pageSize: 5 }).element;
}

function disclosureCard({ disclosure }) {
  const { caution, singleOwner, pairs, pairCount, briefing, briefs, briefCount } = disclosure;
  const leftOut = (rows, all) => rows.length < all && html(
    "p.note",
    `The page holds the heaviest ${count(rows.length)} of ${count(all)} pairs. `,
    html("code", "dcte disclosure --json"),
    " gives them all.",
  );
  return card(
    "disclosure",
    "Who learnt what",
    html("p.caution", caution),
    pairs.length
      ? [html("div.pairs", toldTable(pairs)), html("p.note", singleOwner)]
      : html("p.note", "No message that arrived holds a variable, a value or a cost."),
    leftOut(pairs, pairCount),
    html("p.caution", briefing),
    briefs.length > 0 && html("div.briefs", briefsTable(briefs)),
    leftOut(briefs, briefCount),
  );
}
