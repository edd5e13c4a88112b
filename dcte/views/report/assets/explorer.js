// Ties the stage, the constraint graph, the replay and the inspector together.

function stageTitle(run) {
  if (run.hasTree) {
    const widest = maxOf(run.links, (link) => link.separator.length);
    const about = [run.formation, run.central && "central", run.links.length > 0 && `widest separator ${widest}`];
    return ["Cluster tree", about.filter(Boolean).join(", ")];
  }
  const part = run.links.length < run.linkCount ? `the heaviest ${count(run.links.length)} of ` : "";
  const about = run.formsTree ? `the ${run.outcome ? "run ended" : "log ends"} before a tree was formed` : `${part}${counted(run.linkCount, "link")} between agents`;
  return [run.trafficOnly ? "Links that carried traffic" : "Constraint graph", about];
}

function createExplorer(run) {
  const panel = html("aside.inspector", { "aria-label": "Details" });
  const legend = html("span.legend");
  const [title, about] = stageTitle(run);
  let measure = "bytes";
  let moment = null;

  const stage = createStage(run, title, {
    onPick: pick,
    onScale({ most, width, zoomable }) {
      const swatch = html("span.swatch", { style: `height:${Math.max(width, 1)}px` });
      fill(legend, most > 0 && [swatch, MEASURES[measure](most)]);
      zoom.hidden = !zoomable;
    },
  });
  const variables = createVariableGraph(run);
  const replay = createReplay(run, (next, milliseconds) => {
    stage.setMoment((moment = next));
    show(moment?.step ?? null);
    stage.animatePacket(milliseconds);
  });

  function show(target, options) {
    const hadFocus = panel.contains(document.activeElement);
    stage.choose(target, options);
    variables?.show(target, moment);
    fill(panel, inspect(run, target, moment, pick));
    panel.scrollTop = 0;
    if (hadFocus) panel.querySelector("h3").focus({ preventScroll: true });
  }

  function pick(target, options) {
    if (target?.index !== undefined) return replay.goTo(target);
    replay.pause();
    show(target, options);
  }

  /** Opens something that was clicked elsewhere on the page. */
  function open(target) {
    pick(target, { closeUp: run.agents.length > 150 });
    element.scrollIntoView({ block: "nearest" });
    panel.querySelector("h3").focus({ preventScroll: true });
  }

  function find({ target: box }) {
    const wanted = box.value.trim().toLowerCase();
    const agent =
      run.agents.find(({ name }) => name === box.value) ??
      run.agents.find(({ name }) => name.toLowerCase() === wanted) ??
      run.agents.find(({ name }) => name.toLowerCase().includes(wanted));
    box.setAttribute("aria-invalid", !agent);
    if (agent && wanted) pick(agent, { closeUp: true });
  }

  const zoom = html(
    "span.zoom",
    html("input", { type: "search", placeholder: "Find an agent", "aria-label": "Find an agent", oninput: find }),
    iconButton("Zoom in", ICONS.zoomIn, () => stage.zoomBy(2)),
    iconButton("Zoom out", ICONS.zoomOut, () => stage.zoomBy(0.5)),
    iconButton("Show it all", ICONS.fit, () => stage.zoomBy(0)),
  );
  const widths = choice(
    "Edge width",
    Object.keys(MEASURES).map((name) => [name, `Width: ${name}`]),
    measure,
    (next) => stage.setMeasure((measure = next)),
  );
  const onGraphBox = ({ target: box }) => (variables.element.hidden = !box.checked);
  const key = html(
    "div.stage-key",
    run.links.length > 0 && [widths, legend],
    run.links.some((link) => link.shares === false) && html("span.legend", html("span.swatch.unshared"), "share no constraint"),
    run.faults.length > 0 && html("span.legend", html("span.swatch.crashed"), "crashed"),
    variables && html("label.legend", html("input", { type: "checkbox", checked: "", onchange: onGraphBox }), "variables"),
    saveButtons(stage.element, run.hasTree ? "tree" : "graph"),
  );
  const toolbar = html("div.toolbar", html("h2", title, html("span.note", about)), zoom);
  const pictures = html("div.pictures", html("div.network", toolbar, stage.element, key), variables?.element);
  const element = html(
    "section.card.explorer",
    { id: "explorer", "aria-label": `${title} and replay` },
    html("div.canvas", pictures, replay.element),
    html(run.messages.some(({ working }) => working.length) ? "div.side.tall" : "div.side", panel),
  );
  show(null);
  return { element, open };
}
