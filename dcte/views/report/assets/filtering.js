// What filtering saved. A probe also drops tuples for want of room, and that is no saving by filtering.

const isProbe = ({ stage }) => stage === "probe" || stage === "answer";
const isPartial = ({ stage }) => ["patch", "leads", "marginals"].includes(stage); // excerpt.py leaves these out

function recordedSum(rows, key) {
  const known = rows.filter((row) => row[key] !== null);
  return known.length ? sumOf(known, (row) => row[key]) : null;
}

function tablesSaved(rows, hasProbes, { messages, total: { resent } }) {
  const hasPartial = messages.some(isPartial);
  const total = totalOf(rows);
  const inside = recordedSum(rows, "filtered");
  const unrecorded = sumOf(rows, (row) => row.unrecorded);
  const whole = total.tuples === total.unfiltered;
  return [
    !whole && html("p.figure", html("b", savedShare(total)), " of the tables' tuples were never sent"),
    inside > 0 && html("p.figure", html("b", count(inside)), ` ${inside === 1 ? "tuple was" : "tuples were"} filtered inside the agents`),
    whole && !inside && html("p.figure", hasProbes ? "Apart from probes, every table was sent whole." : hasPartial ? "Every table counted here was sent whole." : "Every table was sent whole."),
    html(
      "p.note",
      `${hasProbes ? "Messages other than probes" : "Messages"} carried ${counted(total.tuples, "tuple")}${resent ? " (not counting repeats)" : ""}, where full tables on the same variables hold ` +
        `${count(total.unfiltered)}. A tuple is left out if it is forbidden, or cannot beat the bound. `,
      hasPartial && "Patches, leads and marginals are not counted: they hold only what changed or was asked for. ",
      inside === null && "This log does not record the tuples filtered from the sums inside an agent. With --log-tables, algorithms such as dimctef record them where the sums are small.",
      inside !== null && "An agent also filters the sums that it makes before it sends a table.",
      inside !== null && unrecorded > 0 && ` For ${counted(unrecorded, "message")} the log does not record that.`,
    ),
  ];
}

function probesSaved(rows) {
  const [filtered, noRoom] = ["filtered", "noRoom"].map((key) => recordedSum(rows, key));
  if (filtered === null) {
    return html("p.note", "Probes are not counted: this log does not tell the tuples that they filtered from those that they had no room for.");
  }
  return [
    html("p.figure.probes", html("b", count(filtered)), " partial tuples were filtered from probes"),
    html("p.note", noRoom ? `Probes had no room for ${count(noRoom)} more. Those were not ruled out, so they are no saving.` : "Probes had room for all the others."),
  ];
}

function filteringCard(run, open) {
  const title = "What filtering saved";
  const rows = run.savings;
  if (!run.hasTree && !rows.some((row) => row.tuples < row.unfiltered || row.filtered)) return null;
  if (!rows.length) {
    const unknown = `The ${counted(run.total.tuples, "tuple")} that were sent are not rows of tables on the problem's variables, so the log cannot say.`;
    return card("filtering", title, html("p.note", run.total.tuples ? unknown : "No cost table was sent."));
  }
  const [probes, tables] = [rows.filter(isProbe), rows.filter((row) => !isProbe(row))];
  const where = (key, column) => (rows.some((row) => row[key] || row[key] === 0) ? [column] : []);
  const saved = (row) => (isProbe(row) ? null : 1 - row.tuples / (row.unfiltered || 1));
  const filtered = (row) => (row.first ? linkButton(count(row.filtered), () => open(row.first)) : count(row.filtered));
  const columns = [
    numberColumn("Iteration", (row) => row.iteration, (row) => `${row.iteration}${row.iteration === data.lastIteration ? " on" : ""}`),
    ...where("stage", textColumn("Stage", (row) => row.stage)),
    numberColumn("Carried", (row) => row.tuples),
    numberColumn("Left out", saved, (row) => (isProbe(row) ? NONE : html("span", { title: `of ${count(row.unfiltered)}` }, savedShare(row)))),
    ...where("filtered", numberColumn("Filtered inside", (row) => row.filtered, filtered)),
    ...where("noRoom", numberColumn("No room", (row) => row.noRoom)),
  ];
  return card(
    "filtering",
    title,
    tables.length > 0 && tablesSaved(tables, probes.length > 0, run),
    probes.length > 0 && probesSaved(probes),
    sortableTable(columns, rows, { pageSize: 8 }).element,
  );
}
