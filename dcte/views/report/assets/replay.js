// The replay's controls. Position 0 is the whole run, and position n is the n-th step of a timeline:
// either the messages and faults, or the rounds. Both have the problem's changes.

const STEP_MILLISECONDS = 1800; // long enough to take in a sentence
const PHASE_MILLISECONDS = 6000; // a phase of many messages hurries, so as to take this long
const ROUNDS_MILLISECONDS = 30000;
const FRAME_MILLISECONDS = 80;
const ITERATIONS_SHOWN = 12;
const FAULTS_SHOWN = 8;
const CHANGES_SHOWN = 8;

const ICONS = {
  play: "M5 3l8 5-8 5z",
  pause: "M5 3v10M11 3v10",
  back: "M10 3L5 8l5 5",
  forward: "M6 3l5 5-5 5",
  start: "M4 3v10M12 3L7 8l5 5",
  zoomIn: "M3 8h10M8 3v10",
  zoomOut: "M3 8h10",
  fit: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
};

function nameButton(button, label) {
  button.setAttribute("aria-label", label);
  button.title = label;
}

/** Buttons that jump to a phase. Of many iterations, it shows those around the replay's. */
function createPhaseStrip(run, phases, goTo) {
  const starts = [...phases.values()].map(([first]) => first).filter((step) => step.is === "message");
  const groupOf = (message) => `${message.epoch} ${message.forming ? "tree" : message.iteration}`;
  const groups = [...groupBy(starts, groupOf)];
  const element = html("div.phases");
  const buttons = new Map();
  let shownFrom = null;

  function phaseButton(first) {
    const name = first.forming ? "formation" : typeAndStage(first);
    const button = html(`button.tag.${first.kind}`, { type: "button", onclick: () => goTo(first) }, name);
    nameButton(button, first.forming ? "Forming the tree" : `${name} of iteration ${first.iteration}`);
    buttons.set(phaseKey(first), button);
    return button;
  }

  function mark(step) {
    const isCurrent = ([key, [first]]) => (step.is === "message" ? key === groupOf(step) : first.epoch >= step.epoch);
    const found = step ? groups.findIndex(isCurrent) : 0;
    const place = found < 0 ? groups.length : found;
    const from = clamp(place - ITERATIONS_SHOWN / 2, 0, Math.max(groups.length - ITERATIONS_SHOWN, 0));
    if (from !== shownFrom) {
      const hadFocus = element.contains(document.activeElement);
      buttons.clear();
      fill(element, groups.slice(from, from + ITERATIONS_SHOWN).map(([, firsts]) => {
        const key = firsts[0].forming ? "tree" : firsts[0].iteration;
        const r = run.bounds.find((bounds) => bounds.iteration === key)?.r;
        return html("span.iteration", html("span.note", `${key || "start"}${r ? ` · r=${r}` : ""}`), firsts.map(phaseButton));
      }));
      if (hadFocus && step) buttons.get(phaseKey(step))?.focus({ preventScroll: true });
      shownFrom = from;
    }
    for (const [key, button] of buttons) {
      const current = Boolean(step) && key === phaseKey(step);
      button.setAttribute("aria-current", current);
      if (current) element.scrollLeft = button.offsetLeft - element.clientWidth / 2;
    }
  }

  mark(null);
  return { element, mark };
}

function faultStrip(run, goTo, currentStep) {
  const jump = (text, onclick) => html("button.tag.fault", { type: "button", onclick }, text);
  const next = (text, wanted) => run.steps.some(wanted) && jump(text, () => {
    const after = currentStep()?.seq ?? 0;
    goTo(run.steps.find((step) => step.seq > after && wanted(step)) ?? run.steps.find(wanted));
  });
  const buttons = [
    ...run.faults.slice(0, FAULTS_SHOWN).map((fault) => jump(titleOf(fault), () => goTo(fault))),
    run.faults.length > FAULTS_SHOWN && next("next crash or recovery", (step) => step.is === "fault"),
    next("next loss", (step) => step.lost),
    next("next resend", (step) => step.resent),
  ].filter(Boolean);
  return buttons.length > 0 && html("div.faults", html("span.note", "faults"), buttons);
}

/** Buttons that jump to a change. Of many, it shows those around the replay's. */
function createChangeStrip({ changes }, goTo) {
  const element = html("div.changes", { hidden: changes.length ? null : "" });
  let [buttons, shownFrom] = [[], null];

  function mark(step) {
    const from = clamp((step?.epoch ?? 0) - CHANGES_SHOWN / 2, 0, Math.max(changes.length - CHANGES_SHOWN, 0));
    if (from !== shownFrom) {
      const hadFocus = element.contains(document.activeElement);
      buttons = changes.slice(from, from + CHANGES_SHOWN).map((change) => (
        html("button.tag.change", { type: "button", onclick: () => goTo(change) }, titleOf(change))
      ));
      const rest = changes.length > CHANGES_SHOWN && html("span.note", `of ${count(changes.length - 1)}`);
      fill(element, buttons.length > 0 && [html("span.note", "steps"), buttons, rest]);
      if (hadFocus && step) buttons[step.epoch - from].focus({ preventScroll: true });
      shownFrom = from;
    }
    buttons.forEach((button, place) => button.setAttribute("aria-current", from + place === step?.epoch));
  }

  mark(null);
  return { element, mark };
}

/** `onMove(moment, milliseconds)` gets null at position 0. */
function createReplay(run, onMove) {
  const phases = groupBy(run.steps, phaseKey);
  const momentAt = createMoments(run, phases);
  const timelines = { message: run.steps, round: run.roundSteps };
  const roundNoun = run.hasTree ? "iteration" : "round";
  let unit, steps;
  let position = 0;
  let speed = 1;
  let timer = null;

  const sentence = html("p.sentence");
  const status = html("p.replay-status", { role: "status" });
  const slider = html("input", { type: "range", min: 0, value: 0, "aria-label": "Replay position" });
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  const playButton = iconButton("Play", ICONS.play, () => (timer === null ? play() : pause()));
  playButton.classList.add("primary");
  const back = iconButton("", ICONS.back, () => seek(position - 1));
  const forward = iconButton("", ICONS.forward, () => seek(position + 1));
  const strip = createPhaseStrip(run, phases, goTo);
  const changeStrip = createChangeStrip(run, goTo);
  const units = choice("Step by", [["message", "By message"], ["round", `By ${roundNoun}`]], "message", (next) => {
    const at = steps[position - 1];
    setUnit(next);
    if (at?.is === "change") return goTo(at);
    const following = steps.findIndex((step) => at && (step.epoch - at.epoch || step.time - at.time) >= 0);
    seek(!at ? 0 : following < 0 ? steps.length : following + 1);
  });

  function setUnit(next) {
    [unit, steps] = [next, timelines[next]];
    units.value = unit;
    slider.max = steps.length;
    strip.element.hidden = unit === "round";
    nameButton(back, `Previous ${unit === "round" ? roundNoun : unit}`);
    nameButton(forward, `Next ${unit === "round" ? roundNoun : unit}`);
  }

  function describe(step) {
    if (!step) return steps.length ? "" : "This run sent no messages.";
    if (step.is !== "message") return `${titleOf(step)} · at ${duration(step.time)}`;
    const known = run.bounds.findLast((bounds) => bounds.epoch === step.epoch && bounds.iteration < step.iteration);
    return [
      `Message ${count(step.seq)} of ${count(run.total.messages)}`,
      `at ${duration(step.time)}`,
      `${bytes(step.bytesSoFar)} sent so far`,
      known && `bounds ${cost(known.lower)} to ${cost(known.upper)}`,
    ].filter(Boolean).join(" · ");
  }

  function tell(moment) {
    const step = moment?.step;
    status.textContent = describe(step);
    if (!step) sentence.textContent = steps.length ? "Play or step to follow the run, with a sentence for each step." : "";
    else if (step.is === "round") sentence.textContent = roundSentence(run, moment);
    else sentence.textContent = step.sentence ?? sentenceOf(step);
  }

  function show(next, milliseconds) {
    position = clamp(next, 0, steps.length);
    const step = steps[position - 1];
    const moment = step ? momentAt(step) : null;
    slider.value = position;
    slider.setAttribute("aria-valuetext", step ? titleOf(step) : "The whole run");
    tell(moment);
    strip.mark(step);
    changeStrip.mark(step);
    onMove(moment, milliseconds);
  }

  function setPlaying(playing) {
    nameButton(playButton, playing ? "Pause" : "Play");
    playButton.querySelector("path").setAttribute("d", playing ? ICONS.pause : ICONS.play);
    for (const live of [sentence, status]) live.setAttribute("aria-live", playing ? "off" : "polite");
  }

  function play() {
    if (position === steps.length) position = 0;
    setPlaying(true);
    tick();
  }

  function tick() {
    if (position === steps.length || !slider.isConnected) return pause();
    const hurried = unit === "round"
      ? Math.max(ROUNDS_MILLISECONDS / steps.length, 150)
      : PHASE_MILLISECONDS / phases.get(phaseKey(steps[position])).length;
    const each = Math.min(STEP_MILLISECONDS, hurried) / speed;
    const stride = Math.ceil(FRAME_MILLISECONDS / each);
    const stop = steps.slice(position, position + stride).findIndex((step) => step.is === "fault" || step.is === "change");
    timer = setTimeout(tick, stop < 0 ? each * stride : STEP_MILLISECONDS / speed); // none is hurried past
    show(position + (stop < 0 ? stride : stop + 1), Math.min(each * 0.7, 600));
  }

  function pause() {
    clearTimeout(timer);
    timer = null;
    setPlaying(false);
  }

  function seek(next) {
    pause();
    show(next, Math.abs(next - position) === 1 ? 350 : 0);
  }

  function goTo(step) {
    if (step.is === "change") return seek(steps.findIndex(({ is, epoch }) => is === "change" && epoch === step.epoch) + 1);
    setUnit(step.is === "round" ? "round" : "message");
    seek(step.index + 1);
  }

  setUnit(!run.hasTree && run.rounds.length > 1 ? "round" : "message");
  const speeds = [0.25, 1, 4, 16].map((times) => [times, `${times}×`]);
  const controls = html(
    "fieldset.transport",
    { "aria-label": "Replay", disabled: steps.length ? null : "" },
    iconButton("Back to the whole run", ICONS.start, () => seek(0)),
    back,
    playButton,
    forward,
    slider,
    run.rounds.length > 1 && units,
    choice("Speed", speeds, 1, (value) => (speed = Number(value))),
  );
  const sampled = run.messages.length < run.total.messages && html(
    "p.note",
    `To stay quick, this page holds ${count(run.messages.length)} of the ${count(run.total.messages)} ` +
      "messages: an even sample of each type, and the largest. The sums cover them all.",
    run.roundStride > 1 && ` It steps through the values ${count(run.roundStride)} ${roundNoun}s at a time.`,
  );
  tell(null);
  const faults = faultStrip(run, goTo, () => steps[position - 1]);
  const element = html("div.replay", sentence, controls, strip.element, changeStrip.element, faults, status, sampled);
  return { element, goTo, pause, rewind: () => seek(0) };
}
