// A problem that changes has an *epoch* for each of its steps, since "step" here is one of the replay.
// A scene is the run with the agents, tree and constraints of one epoch.

const spans = ({ first, until }, epoch) => first <= epoch && (until === null || epoch < until);

/** Whether the scene of an epoch draws this agent or link. */
function isInEpoch(target, epoch, trees) {
  if (target.is === "agent") return !target.stays.length || target.stays.some((stay) => spans(stay, epoch));
  return spans(target, epoch) && Boolean(target.separator) === Boolean(trees[epoch]) &&
    isInEpoch(target.parent, epoch, trees) && isInEpoch(target.child, epoch, trees);
}

/** The graph has the links of all epochs. This drops those whose constraints are not in the scene. */
function stillShared(links, constraints) {
  const held = new Map();
  for (const constraint of constraints) {
    for (const { owner } of constraint.scope) held.set(owner, (held.get(owner) ?? new Set()).add(constraint));
  }
  const share = ({ parent, child }) => [...(held.get(parent) ?? [])].some((constraint) => held.get(child)?.has(constraint));
  return links.filter((link) => link.separator || !link.shares || share(link));
}

/**
 * Returns a function from an epoch to the fields of its scene. All scenes share their agents and
 * variables, which describe the scene that was asked for last.
 */
function createScenes(packed, { agent, variable, constraint }, allLinks) {
  return (epoch) => {
    const now = (rows) => rows.filter((row) => spans({ first: row.at(-2), until: row.at(-1) }, epoch));
    const tree = packed.trees[epoch];
    for (const each of agent.all()) Object.assign(each, { chi: [], psi: [], owns: [], links: [], up: null, down: [] });
    const variables = now(packed.variables).map(([id, size, owner]) => {
      if (owner !== null) agent(owner).owns.push(variable(id));
      return Object.assign(variable(id), { size, owner: owner === null ? null : agent(owner) });
    });
    const constraints = now(packed.constraints).map(([id, scope]) => Object.assign(constraint(id), { scope: scope.map(variable) }));
    for (const [id, chi, psi] of tree ? now(packed.clusters) : []) {
      agent(id).chi = chi.map(variable);
      agent(id).psi = psi.map(([f, pieces]) => ({ ...constraint(f), constraint: constraint(f), pieces }));
    }
    let links = allLinks.filter((link) => isInEpoch(link, epoch, packed.trees));
    if (packed.trees.length > 1) links = stillShared(links, constraints);
    for (const link of links) {
      link.parent.links.push(link);
      link.child.links.push(link);
      if (tree) {
        link.child.up = link;
        link.parent.down.push(link);
      }
    }
    const root = tree && tree.root !== null ? agent(tree.root) : null;
    const agents = agent.all().filter((each) => isInEpoch(each, epoch, packed.trees));
    return {
      epoch, agents, links, variables, constraints,
      hasTree: Boolean(tree),
      root: agents.includes(root) ? root : null,
      formation: tree?.formation,
      central: tree?.central,
    };
  };
}

/** Whether a stage that was made for one scene can draw the other. */
function looksAlike(one, other) {
  const same = (key) => one[key].length === other[key].length && one[key].every((item, place) => item === other[key][place]);
  return one.hasTree === other.hasTree && one.root === other.root && same("agents") && same("links");
}

/** The stops of the replay at which each epoch begins, for one of its timelines. */
function unpackChanges(packed, names, { agent, variable, constraint }) {
  return packed.changes.map(({ after, time, name, sentence, agents, variables, constraints, outcome }, epoch) => ({
    is: "change", epoch, seq: after + 0.5, time, name, sentence, outcome,
    joined: agents.map(agent),
    variables: variables.map(variable),
    constraints: constraints.map(constraint),
    moved: outcome && unpackFew(outcome.moved, names),
  }));
}

const unpackFew = ({ count, first }, names) => ({ count, names: first.map((id) => names[id]) });

function changeTitle({ epoch, name }) {
  if (!epoch) return "At first";
  return `Step ${count(epoch)}${name ? `: ${shortened(name, 40)}` : ""}`;
}
