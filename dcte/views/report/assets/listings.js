// The tables under the charts. `open(target)` shows an agent, edge or message in the explorer.

function separatorColumn(linkOf, open) {
  const text = (row) => namesOf(linkOf(row)?.separator ?? []).join(", ");
  const cell = (row) => {
    const link = linkOf(row);
    if (!link?.separator) return html("span.note", "not a tree edge");
    return linkButton(abridged(namesOf(link.separator), 32), () => open(link));
  };
  return textColumn("Separator", text, cell);
}

function agentColumn(label, agentOf, open) {
  const cell = (row) => linkButton(shortened(agentOf(row).name, 32), () => open(agentOf(row)));
  return textColumn(label, (row) => agentOf(row).name, cell);
}

const TYPE_COLUMN = textColumn("Type", (row) => row.type, (row) => typeTag(row.type, row.kind));

function bytesColumn(rows) {
  return barColumn("Bytes", (row) => row.bytes, maxOf(rows, (row) => row.bytes));
}

function faultColumns(run) {
  return run.faulty ? [numberColumn("Lost", (row) => row.lost), numberColumn("Sent again", (row) => row.resent)] : [];
}

function leftOutNote(run) {
  if (run.traffic.length === run.trafficRows) return null;
  const kept = `the heaviest ${count(run.traffic.length)} of ${count(run.trafficRows)} rows`;
  return html("p.note", `The page holds ${kept}${run.label && ` of ${run.label}`}. `, html("code", "dcte edges"), " lists them all.");
}

function edgesCard(run, open) {
  const largest = (row) =>
    row.largest ? linkButton(count(row.largestBytes), () => open(row.largest)) : count(row.largestBytes);
  const columns = [
    agentColumn("From", (row) => row.from, open),
    agentColumn("To", (row) => row.to, open),
    TYPE_COLUMN,
    bytesColumn(run.traffic),
    numberColumn("Messages", (row) => row.messages),
    ...faultColumns(run),
    ...(run.total.unfiltered ? [numberColumn("Tuples", (row) => row.tuples), numberColumn("Unfiltered", (row) => row.unfiltered)] : []),
    numberColumn("Largest (bytes)", (row) => row.largestBytes, largest),
    ...(run.hasTree ? [separatorColumn((row) => row.link, open)] : []),
  ];
  const options = { sortedBy: "Bytes", search: run.hasTree ? "Agent or variable" : "Agent" };
  return card("edges", "Traffic by edge", tableByType(columns, run.traffic, options), leftOutNote(run));
}

function typesCard(run) {
  const { types } = run;
  const columns = [
    { ...TYPE_COLUMN, cell: (row) => [TYPE_COLUMN.cell(row), row.forming && html("span.note", " formation")] },
    numberColumn("Messages", (row) => row.messages),
    ...faultColumns(run),
    numberColumn("Tuples", (row) => row.tuples),
    bytesColumn(types),
  ];
  const table = sortableTable(columns, greatestFirst(types, "bytes"), { sortedBy: "Bytes" });
  return card("types", "Traffic by type", table.element);
}

function agentsCard(run, open) {
  // Copies, as an agent's own fields follow the replay through the problem's changes.
  const rows = run.everyone.map((agent) => ({ ...agent, agent }));
  const columns = [
    agentColumn("Agent", (row) => row.agent, open),
    numberColumn("Variables", (row) => (run.hasTree ? row.chi : row.owns).length || null),
    run.hasTree ? numberColumn("Constraints", (row) => row.psi.length) : numberColumn("Links", (row) => row.links.length),
    numberColumn("Peak tuples", (row) => row.peak),
    barColumn("Look-ups", (row) => row.work, maxOf(rows, (row) => row.work ?? 0)),
  ];
  const options = { sortedBy: "Look-ups", search: "Agent", pageSize: 10 };
  return card("agents", "Agents", sortableTable(columns, greatestFirst(rows, "work"), options).element);
}

function assignmentCard(run) {
  if (!run.assignment.size) return null;
  const columns = [textColumn("Variable", ([{ name }]) => name), textColumn("Value", ([, value]) => value)];
  const table = sortableTable(columns, [...run.assignment], { search: "Variable or value", pageSize: 10 });
  return card("assignment", "Assignment", table.element);
}

function settingsCard(run) {
  const time = run.outcome && ["wall clock", duration(run.outcome.totals.seconds)];
  const pairs = [...Object.entries(run.settings), ["dcte", run.version], time];
  return card("settings", "Settings", facts("settings", pairs));
}
