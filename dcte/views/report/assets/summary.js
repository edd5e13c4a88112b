// What the page opens with: the answer, its bounds and what it took.

const VERDICTS = {
  optimal: "Proved optimal",
  feasible: "Not proved optimal",
  infeasible: "Proved infeasible",
  unknown: "No answer",
};

function statusBadge({ outcome }) {
  if (!outcome) return html("span.badge", "Log cut short");
  const known = Object.hasOwn(VERDICTS, outcome.status);
  return known ? html(`span.badge.${outcome.status}`, VERDICTS[outcome.status]) : html("span.badge", outcome.status);
}

/** The result's bounds or, in a log that was cut short, the last ones it reached. */
function finalBounds(run) {
  return run.outcome ?? run.bounds.findLast(({ epoch }) => epoch === run.epoch) ?? { lower: null, upper: null };
}

/** What forming the tree cost, and what was free. Older logs do not record whether a planner helped. */
function formationNote({ hasTree, formation, central, forming, links }) {
  if (!hasTree && !forming.messages) return null;
  const unshared = links.filter((link) => link.shares === false).length;
  return html(
    "p.note.formation",
    central && [html("b", "The tree was central:"), " a planner chose links or placed constraints, at no counted cost. "],
    formation === "gathered"
      ? "The first agent gathered the shared scopes, and no cost, and planned the tree. "
      : central === false && "No planner helped with the tree. ",
    forming.messages
      ? `Forming ${central === null || !hasTree ? "the tree" : "it"} took ${count(forming.messages)} of the messages and ${bytes(forming.bytes)} of the bytes.`
      : "No message was sent to form the tree.",
    central === null && " This log does not record whether a central planner helped.",
    hasTree && unshared > 0 && ` ${count(unshared)} of its ${counted(links.length, "edge")} ${unshared === 1 ? "joins" : "join"} agents that share no constraint.`,
  );
}

function summaryCard(run) {
  const { outcome, total } = run;
  const bounds = finalBounds(run);
  const moved = outcome?.moved && unpackFew(outcome.moved, data.names);
  const noAnswer = outcome?.status === "infeasible" ? "No solution exists" : "No solution found";
  const answer = outcome?.cost
    ? [html("span.note", run.objective === "max" ? "Utility" : "Cost"), html("b", cost(outcome.cost))]
    : html("span.none", outcome ? noAnswer : "No result");
  const shown = [...run.assignment].slice(0, 40);
  const value = ([{ name }, value]) => valueChip([name, value]);
  const reason = outcome
    ? (outcome.reason ?? (outcome.stoppedBy && `Stopped by: ${outcome.stoppedBy}.`))
    : "The log ends before the run's result. The figures cover only the lines that it has.";

  return html(
    "section.card.summary",
    { id: "summary", "aria-label": "Answer" },
    html(
      "div.answer",
      html("p.headline", answer, statusBadge(run)),
      facts("facts", [
        ["Lower bound", cost(bounds.lower)],
        ["Upper bound", cost(bounds.upper)],
        ["Gap", gap(bounds)],
        moved && run.assignment.size > 0 && ["Moved", `${count(moved.count)} of ${count(run.assignment.size)}`],
        ["Algorithm", run.algorithm ?? NONE],
      ]),
    ),
    facts("tiles", [
      ["Messages", count(total.messages)],
      ["Tuples sent", count(total.tuples)],
      ["Bytes sent", bytes(total.bytes), counted(total.bytes, "byte")],
      ["Largest table", count(outcome?.totals.largest_table), "Tuples in the largest table built or sent"],
      ["Simulated time", duration(outcome?.totals.simulated_time)],
      ["NCCC", count(outcome?.totals.nccc), "Non-concurrent constraint checks"],
      ...(run.faulty ? [
        ["Lost", count(total.lost)],
        ["Sent again", count(total.resent)],
        ["Crashes", count(run.faults.filter(({ event }) => event === "crash").length)],
      ] : []),
    ]),
    moved?.count > 0 && html("p.note.whole", `Moved from ${run.changes.length ? "the step before" : "the start"}: ${fewNames(moved)}.`),
    run.changes.length > 0 && html("p.note.whole", `The problem changed ${run.changes.length === 2 ? "once" : `${count(run.changes.length - 1)} times`}: the answer is the last step's, and the totals are of all.`),
    formationNote(run),
    reason && html("p.notice", reason),
    run.missing && html("p.notice", run.missing),
    shown.length > 0 && html(
      "div.solution",
      html("div.chips", shown.map(value)),
      html("a", { href: "#assignment" }, run.assignment.size > 1 ? `All ${count(run.assignment.size)} values` : "Value"),
    ),
  );
}
