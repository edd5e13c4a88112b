// The cards for what answers.py wrote: the steps, the listed solutions, and each choice's best total.

const capitalNoun = (run) => (run.objective === "max" ? "Utility" : "Cost");
const sortable = (text) => (text === null || text === undefined ? null : Number(text));

/** Names of which the page holds only the first. */
function fewNames({ count: all, names }, most = names.length) {
  const shown = names.slice(0, most).map((name) => shortened(name, 32));
  return shown.join(", ") + (all > shown.length ? ` and ${count(all - shown.length)} more` : "");
}

function stepsCard(run, open) {
  if (!run.changes.length) return null;
  const figure = (label, key, format) => {
    const value = (change) => change.outcome?.[key];
    return barColumn(label, value, maxOf(run.changes, (change) => value(change) ?? 0), (amount) => (amount === undefined ? NONE : format(amount)));
  };
  const jump = (change) => linkButton(changeTitle(change), () => open(change));
  const status = ({ outcome }) => (outcome ? html(`span.badge.${outcome.status}`, { title: outcome.reason }, outcome.status) : NONE);
  const moved = ({ moved }) => html("span", { title: moved?.count ? fewNames(moved) : null }, count(moved?.count));
  const columns = [
    textColumn("Step", (change) => `${change.epoch} ${change.name ?? ""}`, jump),
    textColumn("Status", (change) => change.outcome?.status ?? "", status),
    numberColumn(capitalNoun(run), (change) => sortable(change.outcome?.cost), (change) => cost(change.outcome?.cost)),
    numberColumn("Moved", (change) => change.moved?.count, moved),
    ...(run.trees.some(Boolean) ? [textColumn("Tree", (change) => change.outcome?.tree ?? NONE)] : []),
    figure("Messages", "messages", count),
    figure("Bytes", "bytes", bytes),
  ];
  return card("steps", "Steps", sortableTable(columns, run.changes, { search: "Step", pageSize: 10 }).element);
}

function leftOutOf({ count: all, rows }, noun) {
  return rows.length < all && html(
    "p.note",
    `The page holds the first ${count(rows.length)} of the ${count(all)} ${noun}. `,
    html("code", "dcte solve --json"),
    " gives them all.",
  );
}

function solutionsCard(run) {
  const listed = run.outcome?.solutions;
  if (!listed) return null;
  const rows = listed.rows.map(([total, differing, values], place) => (
    { rank: place + 1, total, differing, values: values.map((ids) => ids.map((id) => data.names[id])) }
  ));
  const differences = ({ differing, values }) => html(
    "div.chips",
    values.map(valueChip),
    differing > values.length && html("span.note", `and ${count(differing - values.length)} more`),
  );
  const columns = [
    numberColumn("Rank", (row) => row.rank),
    numberColumn(capitalNoun(run), (row) => sortable(row.total), (row) => cost(row.total)),
    textColumn("Differs from the first in", (row) => row.values.map((each) => each.join("=")).join(" "), differences),
  ];
  const proof = listed.complete ? "The list is complete: none was missed." : "The list is not proved complete: some may be missing.";
  return card(
    "solutions",
    counted(listed.count, "solution"),
    rows.length > 0 && sortableTable(columns, rows, { search: "Variable or value", pageSize: 10 }).element,
    html("p.note", proof),
    leftOutOf(listed, "solutions"),
  );
}

/** Bounds in words. A missing one is unknown. */
function costRange([lower, upper]) {
  if (lower === upper) return cost(lower);
  if (lower === null) return `at most ${cost(upper)}`;
  return upper === null ? `at least ${cost(lower)}` : `${cost(lower)} to ${cost(upper)}`;
}

function choicesCard(run) {
  const choices = run.outcome?.choices;
  if (!choices) return null;
  const rows = choices.rows.map(([variable, value, chosen, possible, total, excess]) => (
    { variable: data.names[variable], value: data.names[value], chosen, possible, total, excess }
  ));
  const worst = run.objective === "max" ? -Infinity : Infinity;
  const least = ([lower, upper]) => sortable(lower ?? upper);
  const columns = [
    textColumn("Variable", (row) => row.variable, (row) => shortened(row.variable, 32)),
    textColumn("Value", (row) => row.value, (row) => [shortened(row.value, 32), row.chosen && html("span.note", " chosen")]),
    numberColumn("Best total", (row) => (row.possible ? least(row.total) : worst), (row) => (row.possible ? costRange(row.total) : html("span.lost", "impossible"))),
    numberColumn("Worse by", (row) => (row.possible ? least(row.excess) : Infinity), (row) => (row.possible ? costRange(row.excess) : NONE)),
  ];
  const inexact = rows.some(({ possible, total }) => possible && total[0] !== total[1]);
  return card(
    "choices",
    "What each choice would cost",
    sortableTable(columns, rows, { search: "Variable or value", pageSize: 10 }).element,
    html(
      "p.note",
      `The best total ${costNoun(run)} of the solutions in which a variable has that value.`,
      inexact && " Where it is not known exactly, its bounds are given.",
      run.outcome.status === "feasible" && " The answer is not proved optimal, so a choice may be worse by less than 0.",
    ),
    leftOutOf(choices, "choices"),
  );
}

function answerCards(run) {
  const cards = [solutionsCard(run), choicesCard(run)].filter(Boolean);
  return cards.length > 0 && html("div.columns", cards);
}
