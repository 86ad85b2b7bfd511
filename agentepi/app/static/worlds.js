// Everything that the stage shows: both worlds, the curves and the legend.

import { showCard } from "./card.js";
import { drawChart, withTop } from "./chart.js";
import { counted, find, made, written } from "./dom.js";
import { ALARM, ALONGSIDE, CHILD_SIZE, LINES, drawHalo, legendKey, lineKey, marksFor, stamp } from "./marks.js";
import { Picture } from "./picture.js";

const KEY_CENTRE = [17, 10];
const THINNED =
  "There are too many contacts to draw, so the picture shows only some of them, where the disease could spread. " +
  "Pick a person to see all their contacts.";

/** In every list of worlds, the student's own comes first, and then the one alongside if there is one. */
export class Worlds {
  constructor() {
    this.pictures = [new Picture(find("#world0 canvas")), new Picture(find("#world1 canvas"))];
    this.scene = null;
    this.view = null;
    this.challenge = null;
    this.marks = [];
    this.rows = []; // Each world has its recorded rows so far: the time, and then the count of each state.
    this.legendCounts = [];
    this.animation = null;
    const resizing = new ResizeObserver(() => {
      if (this.view) this.draw();
    });
    resizing.observe(find("#world0"));
    resizing.observe(find("#chart0"));
  }

  /** Show a view. People glide to their new places for `glide` milliseconds. */
  show(view, glide, challenge) {
    this.challenge = challenge;
    if (view.scene) this.setScene(view.scene);
    const isLater = view.time !== this.view?.time;
    this.view = view;
    view.worlds.forEach((frame, world) => {
      for (const row of frame.rows) this.rows[world].push(row);
      this.pictures[world].setFrame(frame, glide, isLater);
      find(`#world${world} figcaption span`).textContent = this.tally(world).join(" · ");
    });
    view.worlds[0].counts.forEach((count, state) => {
      this.legendCounts[state].textContent = written(count);
    });
    showCard(view, this.scene, !challenge && !this.scene.isRecorded);
    this.draw();
  }

  setScene(scene) {
    const [yours, alongside] = scene.worlds;
    this.scene = scene;
    this.marks = marksFor(scene.states, yours.prevalent);
    this.rows = scene.worlds.map(() => []);
    this.pictures.forEach((picture, world) => {
      picture.setScene(scene.worlds[world] ?? {}, this.marks);
      picture.canvas.hidden = !yours.places;
    });

    find(".worlds").classList.toggle("curves-only", !yours.places);
    find(".worlds").classList.toggle("alone", !alongside);
    find("#world0 strong").textContent = alongside ? `Your world: ${yours.name}` : "Your world";
    find("#world1 strong").textContent = alongside ? `Alongside: ${alongside.name}` : "";
    find("#world1").hidden = !alongside;
    find("#chart0 strong").textContent = this.wordsFor(scene.watched, " + ");
    find("#chart1 strong").textContent = this.challenge
      ? this.wordsFor(yours.prevalent, " + ")
      : "Everyone in your world";

    const yourColour = this.marks[scene.watched[0]]?.colour ?? ALARM;
    const keys = [lineKey(yourColour), " yours ", lineKey(ALONGSIDE.colour, ALONGSIDE.dash), " alongside"];
    find("#chart0 figcaption span").replaceChildren(...(alongside ? keys : []));
    this.makeLegend();
  }

  wordsFor(states, separator) {
    return states.map((state) => this.scene.states[state].words).join(separator);
  }

  makeLegend() {
    const { ages, places } = this.scene.worlds[0];
    const item = (...children) => made("li", {}, ...children);
    const keyOf = (mark, radius) => legendKey((pen) => stamp(pen, mark, [KEY_CENTRE], radius));
    const keyOfLine = ({ colour, dash }, isArrow) => lineKey(colour, dash, isArrow);

    this.legendCounts = this.scene.states.map(() => made("b", {}));
    const items = this.scene.states.map(({ words }, state) => {
      const mark = this.marks[state];
      return item(mark ? keyOf(mark, mark.outline ? 5.5 : 7) : "", `${words} `, this.legendCounts[state]);
    });
    if (ages) {
      const halo = legendKey((pen) => drawHalo(pen, [KEY_CENTRE], 6));
      items.push(item(keyOf(this.marks[0], 7 * CHILD_SIZE), "child"), item(halo, "65 or older"));
    }
    if (places) items.push(item(keyOfLine(LINES.infection, true), "just infected"));
    if (places && this.scene.linksChange) {
      items.push(item(keyOfLine(LINES.cut), "contact dropped"), item(keyOfLine(LINES.formed), "new contact"));
    }
    find("#legend").replaceChildren(...items);
  }

  /** Sum up a world so far. The first cases are named, since they are among the recovered but not the infections. */
  tally(world) {
    const { outcomes, infections, onLayers, peak, changes = [] } = this.view.worlds[world];
    const { firstCases, prevalent } = this.scene.worlds[world];
    const parts = outcomes.map(([, value], at) => `${this.scene.outcomes[at].toLowerCase()} ${rounded(value)}`);
    if (this.challenge) return parts.slice(0, 2);

    const where = this.whereInfected(infections, onLayers);
    parts.push(`${counted(firstCases, "first case")} + ${counted(infections, "infection")}${where}`);
    parts.push(`peak ${written(peak)} ${this.wordsFor(prevalent, " or ").toLowerCase()}`);
    for (const { count } of changes) parts.push(`${counted(count, "pair")} in contact`);
    return parts;
  }

  whereInfected(infections, onLayers) {
    const { layers } = this.scene;
    if (layers.length < 2) return "";
    const places = layers.map((name, layer) => `${name} ${written(onLayers[layer])}`);
    const elsewhere = onLayers.reduce((rest, count) => rest - count, infections);
    if (elsewhere > 0) places.push(`from outside or by hand ${written(elsewhere)}`);
    return ` (${places.join(", ")})`;
  }

  /** Return the points of time and count for the sum of some states, up to now. */
  curve(world, states) {
    const present = [this.view.time, ...this.view.worlds[world].counts];
    return [...this.rows[world], present].map((row) => {
      const count = states.reduce((sum, state) => sum + row[state + 1], 0);
      return [row[0], count];
    });
  }

  /** Return the curve of the states that are "watched" or "prevalent". It reaches the peak that the texts name. */
  curveWithTop(world, kind) {
    return withTop(this.curve(world, this.statesOf(kind)), this.view.worlds[world].tops[kind]);
  }

  statesOf(kind) {
    return kind === "watched" ? this.scene.watched : this.scene.worlds[0].prevalent;
  }

  axes() {
    return { end: this.scene.end, spells: this.view.worlds[0].spells, beds: this.challenge?.beds };
  }

  draw() {
    drawChart(find("#chart0 > canvas"), this.linesOfBothWorlds("watched"), this.axes());
    const axes = { ...this.axes(), beds: null };
    if (this.challenge) drawChart(find("#chart1 > canvas"), this.linesOfBothWorlds("prevalent"), axes);
    else drawChart(find("#chart1 > canvas"), this.linesOfAllStates(), { ...axes, top: this.scene.worlds[0].people });

    cancelAnimationFrame(this.animation);
    this.animate(performance.now());
    const isThinned = this.pictures.some((picture) => picture.isThinned);
    const note = `${this.scene.worlds[0].note} ${isThinned ? THINNED : ""}`.trim();
    if (find("#note").textContent !== note) find("#note").textContent = note;
  }

  linesOfBothWorlds(kind) {
    const yourMark = { colour: ALARM, ...this.marks[this.statesOf(kind)[0]], dash: [] };
    return this.scene.worlds.map((_, world) => ({
      points: this.curveWithTop(world, kind),
      mark: world === 0 ? yourMark : ALONGSIDE,
    }));
  }

  linesOfAllStates() {
    const lines = this.marks.map((mark, state) => ({ points: this.curve(0, [state]), mark }));
    return lines.filter(({ mark }) => mark !== null);
  }

  animate(now) {
    const areMoving = this.pictures.map((picture, world) => picture.draw(now, world === 0 ? this.view.person : null));
    if (areMoving.includes(true)) this.animation = requestAnimationFrame((time) => this.animate(time));
  }
}

/** Write an outcome with the digits that the server's sentences give it. */
function rounded(value) {
  return written(Math.abs(value) < 10 ? Number(value.toPrecision(2)) : Math.round(value));
}
