// Playing: the browser keeps the beat, and asks the server for one frame at a time.

import { Board, find } from "./board.js";

const RUN_SECONDS = 50; // a whole run at normal speed
const SHORTEST_FRAME = 100;
const SHORTEST_PHASE = 330; // any faster, and people would flicker between places: whole days pass instead
const HEADINGS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SHORTCUTS = { p: "#play", s: "#step", r: "#reset", l: "#lockdown" };
const calm = matchMedia("(prefers-reduced-motion: reduce)");

class Stage {
  constructor() {
    Object.assign(this, { board: new Board(), queue: Promise.resolve(), seen: -1, person: null, playing: false, beats: 0 });
    find("#play").onclick = () => this.setPlaying(!this.playing);
    find("#step").onclick = () => this.stopAnd("step");
    find("#reset").onclick = () => this.stopAnd("reset");
    for (const action of ["lockdown", "infect", "vaccinate"]) find(`#${action}`).onclick = () => this.order(action);
    find("#forget").onclick = () => this.forget();
    find("#message button").onclick = () => this.say("");
    const [picture] = this.board.pictures;
    picture.canvas.onclick = (event) => this.choose(picture.nearest(event.offsetX, event.offsetY));
    picture.canvas.onkeydown = (event) => this.steer(event, picture);
    document.addEventListener("keydown", (event) => this.shortcut(event));
    this.look();
  }

  look() {
    return this.order("look");
  }

  /** Another lesson has been opened. */
  begin() {
    this.person = null;
    this.stopAnd("look");
  }

  stopAnd(action) {
    this.setPlaying(false);
    this.order(action);
  }

  say(message) {
    const capitalised = message.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()); // a file's name stays
    find("#message span").textContent = capitalised.replace(/([^.?])$/, "$1.");
    find("#message").hidden = !message;
  }

  showValue(id, value) {
    const control = document.getElementById(id);
    if (!control) return;
    control.value = value;
    control.previousElementSibling.dataset.value = +value.toPrecision(6);
  }

  /** Orders go one after another, since each frame builds on the last. */
  order(action, pace = { ticks: 1, duration: 600 }) {
    if (pace.isBeat === undefined) this.say("");
    const person = this.person;
    this.queue = this.queue.then(() => this.send({ action, ticks: pace.ticks, person, seen: this.seen }, pace.duration));
    return this.queue;
  }

  async send(order, duration) {
    try {
      const response = await fetch(find("meta[name=stage]").content, { method: "POST", body: JSON.stringify(order) });
      const view = await response.json();
      if (response.ok) return this.show(view, calm.matches ? 0 : Math.min(450, 0.5 * duration));
      this.say(view.message);
    } catch (error) {
      console.error(error);
      this.say("the server does not answer. If it has been started again, reload the page");
    }
    this.setPlaying(false);
    if (order.action === "step") await this.send({ ...order, action: "look" }, 0);
  }

  show(view, duration) {
    this.seen = view.number;
    this.board.show(view, duration);
    if (!view.running) this.setPlaying(false);
    const day = view.time.toLocaleString("en-US", { minimumFractionDigits: 1, maximumFractionDigits: 2 });
    find("#clock").textContent = `Day ${day}${view.running ? "" : ": the end"}`;
    find("#play").disabled = find("#step").disabled = !view.running;
    find("#lockdown").disabled = !view.running || !this.board.scene.canLockDown;
    find("#lockdown").textContent = view.lockedDown ? "Release the lockdown" : "Lock down now";
    find("#lockdown").classList.toggle("on", view.lockedDown);
  }

  pace() {
    const { ticks: all, ticksInADay } = this.board.scene;
    const usual = Math.min(600, (1000 * RUN_SECONDS) / all);
    const tick = (ticksInADay > 1 && all < 1000 ? Math.max(usual, 450) : usual) / find("#speed").value;
    const unit = ticksInADay > 1 && tick < SHORTEST_PHASE ? ticksInADay : 1;
    const ticks = Math.min(1000, unit * Math.ceil(SHORTEST_FRAME / tick / unit));
    return { ticks, duration: ticks * tick, isBeat: true };
  }

  async setPlaying(playing) {
    const own = ++this.beats;
    this.playing = playing;
    find("#play").textContent = playing ? "Pause" : "Play";
    while (playing && own === this.beats) {
      const pace = this.pace();
      await Promise.all([this.order("step", pace), new Promise((done) => setTimeout(done, pace.duration))]);
    }
  }

  choose(index) {
    this.person = index === null ? null : this.board.scene.worlds[0].ids[index];
    this.look();
  }

  forget() {
    this.choose(null);
    this.board.pictures[0].canvas.focus();
  }

  steer(event, picture) {
    const heading = HEADINGS[event.key];
    if (event.key === "Escape") this.forget();
    if (!heading || !picture.frame) return;
    event.preventDefault();
    const index = picture.scene.ids.indexOf(this.person);
    this.choose(index < 0 ? 0 : (picture.nearest(picture.points[2 * index], picture.points[2 * index + 1], heading) ?? index));
  }

  shortcut(event) {
    const button = SHORTCUTS[event.key.toLowerCase()];
    if (!button || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault(); // a menu that has the focus would jump to an entry with this letter
    if (!event.repeat) find(button).click();
  }
}

// NiceGUI builds the page after this script has loaded.
while (!find("#play")) await new Promise((done) => setTimeout(done, 20));
window.stage = new Stage();
