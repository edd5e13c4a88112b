// Reads the data and fills the page.

function showRun(run) {
  const sizes = [
    counted(run.agents.length, "agent"),
    counted(run.variables.length, "variable"),
    counted(run.constraints.length, "constraint"),
    ...(run.changes.length ? [`after ${counted(run.changes.length - 1, "change")}`] : []),
  ];
  document.getElementById("about").textContent = sizes.join(" · ");
  const { element, open } = createExplorer(run);
  fill(
    document.getElementById("run"),
    summaryCard(run),
    stepsCard(run, open),
    answerCards(run),
    element,
    html("div.columns", boundsCard(run), filteringCard(run, open)),
    edgesCard(run, open),
    disclosureCard(run),
    html("div.columns", agentsCard(run, open), typesCard(run)),
    html("div.columns", assignmentCard(run), settingsCard(run)),
  );
}

const data = JSON.parse(document.getElementById("data").textContent);
const runs = data.runs.map((run) => unpackRun(run, data.names));
if (runs.length > 1) {
  const comparison = document.getElementById("comparison");
  fill(comparison, runsCard(runs), tracesCard(runs), comparedEdgesCard(runs), runSwitch(runs, showRun));
}
showRun(runs[0]);
