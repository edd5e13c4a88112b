// Places the agents on a grid: one layer for each depth, and no two closer than one step.
// Nothing here recurses, as a tree can be a chain of 10,000.

/** Gives every agent a `depth` and an `across`, and returns the agents parents first. */
function layOutLayers(agents) {
  const top = { below: [], depth: -1, across: 0 };
  const order = [];
  const seen = new Set();
  const adopt = (parent, agent) => {
    if (seen.has(agent)) return;
    seen.add(agent);
    Object.assign(agent, { depth: parent.depth + 1, above: parent, below: [] });
    parent.below.push(agent);
    order.push(agent);
  };
  let next = 0;
  for (const root of [...agents.filter((agent) => !agent.up), ...agents]) {
    adopt(top, root);
    for (; next < order.length; next++) {
      for (const link of order[next].down) adopt(order[next], link.child);
    }
  }

  const outlines = new Map();
  for (const agent of [top, ...order].reverse()) outlines.set(agent, packChildren(agent, outlines));
  for (const agent of order) agent.across = agent.above.across + agent.offset;
  const least = order.reduce((low, agent) => Math.min(low, agent.across), Infinity);
  for (const agent of order) agent.across -= least;
  return order;
}

/**
 * Pushes a node's subtrees as close as their outlines allow, and centres the node on them.
 * An outline lists each layer's least and greatest place, deepest first, less `shift`. Two are
 * merged into the deeper one, which keeps the whole layout linear.
 */
function packChildren(node, outlines) {
  let merged = null;
  for (const child of node.below) {
    const outline = outlines.get(child);
    child.offset = 0;
    if (!merged) {
      merged = outline;
      continue;
    }
    const shared = Math.min(merged.layers.length, outline.layers.length);
    const layer = (of, depth) => of.layers.at(-1 - depth).map((place) => place + of.shift);
    for (let depth = 0; depth < shared; depth++) {
      child.offset = Math.max(child.offset, layer(merged, depth)[1] - layer(outline, depth)[0] + 1);
    }
    outline.shift += child.offset;
    const deeper = outline.layers.length > shared ? outline : merged;
    for (let depth = 0; depth < shared; depth++) {
      const ends = [layer(merged, depth)[0], layer(outline, depth)[1]];
      deeper.layers[deeper.layers.length - 1 - depth] = ends.map((place) => place - deeper.shift);
    }
    merged = deeper;
  }
  merged ??= { layers: [], shift: 0 };
  const middle = (node.below.at(-1)?.offset ?? 0) / 2;
  for (const child of node.below) child.offset -= middle;
  merged.shift -= middle;
  merged.layers.push([-merged.shift, -merged.shift]);
  return merged;
}

/** A graph comes laid out. It is turned to lie along the stage's longer side. */
function placeGraph(agents, width, height) {
  const spans = [0, 1].map((axis) => maxOf(agents, ({ place }) => place?.[axis] ?? 0));
  const turned = height > width === spans[0] > spans[1];
  for (const agent of agents) {
    const [x, y] = agent.place ?? [0, 0];
    [agent.column, agent.row] = turned ? [y, x] : [x, y];
  }
  return { sideways: true };
}

/** Gives every agent of a tree a `column` and a `row`, in the shape that suits a stage of this size. */
function placeTree(agents, width, height, labelWidth) {
  const depths = maxOf(agents, (agent) => agent.depth) + 1;
  const breadth = maxOf(agents, (agent) => agent.across) + 1;
  const place = (position) => agents.forEach((agent) => ([agent.column, agent.row] = position(agent)));
  const [column, row] = [labelWidth + 24, 30];
  const fitSideways = Math.min(width / (depths * column), height / (breadth * row));
  const fitDownwards = Math.min(width / (breadth * (labelWidth + 6)), height / (depths * 44));

  if (fitSideways < 1 && breadth <= 3) {
    // A long chain winds from side to side.
    const band = breadth === 1 ? 1 : breadth + 1;
    const perRow = Math.ceil(Math.sqrt((depths * band * width * row) / (height * column)));
    place(({ depth, across }) => {
      const [turn, along] = [Math.floor(depth / perRow), depth % perRow];
      if (turn % 2 === 0) return [along, turn * band + across];
      return [perRow - 1 - along, turn * band + breadth - 1 - across];
    });
    return { sideways: true };
  }
  // Where names fit neither way, the tree's longer side takes the stage's width.
  const namesFit = Math.max(fitSideways, fitDownwards) > 0.5;
  const sideways = namesFit ? fitSideways >= Math.min(fitDownwards, 1) : depths * 2 > breadth;
  place(({ depth, across }) => (sideways ? [depth, across] : [across, depth]));
  return { sideways };
}
