// One run of a saved lesson, which gives the same views as the server did. offline/recording.py wrote it.

import { linkCode, pairsOf } from "./links.js";

const MOST_STORY_LINES = 12;

export class RecordedRun {
  /** `readPart` unpacks the part with a name. */
  static async read(rootName, readPart) {
    const root = await readPart(rootName);
    const scene = await readPart(root.scene);
    const worlds = [];
    for (const world of root.worlds) {
      const worldScene = { ...(await readPart(world.scene)), name: world.name };
      worlds.push(new RecordedWorld(scene, worldScene, await readPart(world.course)));
    }
    return new RecordedRun(root, scene, framesOf(await readPart(root.clock)), worlds, readPart);
  }

  constructor(root, scene, clock, worlds, readPart) {
    this.scene = { ...scene, worlds: worlds.map((world) => world.scene) };
    this.settings = root.settings;
    this.score = root.score;
    this.hasRepeats = root.repeats !== null;
    this.lastFrame = clock.length - 1;
    this.packedRepeats = root.repeats;
    this.clock = clock;
    this.worlds = worlds;
    this.readPart = readPart;
  }

  timeOf(frame) {
    return this.clock[frame].time;
  }

  /** Return the last frame that is not later than a day. */
  frameAt(day) {
    const frame = this.clock.findLastIndex(({ time }) => time <= day + 1e-9);
    return Math.max(0, frame);
  }

  /** Return what has changed from the frame `since` to this one. If `since` is null, return everything. */
  view(frame, since, personId) {
    return {
      ...this.clock[frame],
      worlds: this.worlds.map((world) => world.view(frame, since)),
      person: this.worlds[0].card(frame, personId),
    };
  }

  /** Return the many runs as the server gives them. */
  async repeats() {
    const worlds = [];
    for (const { name, curves } of this.packedRepeats.worlds) {
      const { rises, tops } = await this.readPart(curves);
      worlds.push({ name, curves: rises.map(runningSums), tops });
    }
    return { ...this.packedRepeats, times: await this.readPart(this.packedRepeats.times), worlds };
  }
}

class RecordedWorld {
  constructor({ states, layers }, scene, course) {
    this.states = states;
    this.layerNames = layers;
    this.scene = scene;
    this.frames = framesOf(course.frames);
    this.changes = course.changes ?? null; // A world without a picture has none.
    this.tenths = this.changes ? runningSums(this.changes.tenthsSinceLast) : [];
  }

  view(frame, since) {
    const passed = this.frames.slice(since === null ? 0 : since + 1, frame + 1);
    const view = { ...this.frames[frame], rows: passed.flatMap(({ rows }) => rows) };
    if (!this.changes) return view;

    const [firstTrack, ...otherTracks] = this.statesAt(frame);
    view.otherTracks = otherTracks;
    view.state = firstTrack.map((state, person) => {
      const dead = otherTracks.map((track) => track[person]).findLast((other) => this.states[other].isDead);
      return dead ?? state; // The dead are shown as such, on whichever track they died.
    });
    view.arrows = this.infectionsIn(frame);
    view.changes = view.changes.map((latest, at) => ({ ...latest, ...netLinkChanges(passed, at) }));
    return view;
  }

  /** Return everyone's state on each track. */
  statesAt(frame) {
    const { firstStates, person, after } = this.changes;
    const tracks = firstStates.map((track) => [...track]);
    for (let at = 0; at < this.frames[frame].changesSoFar; at++) {
      tracks[this.states[after[at]].track][person[at]] = after[at];
    }
    return tracks;
  }

  /** Return the source, the target and the layer of each infection that led up to this frame. */
  infectionsIn(frame) {
    if (frame === 0) return [];
    const { person, after, source, layer } = this.changes;
    const infections = [];
    for (let at = this.frames[frame - 1].changesSoFar; at < this.frames[frame].changesSoFar; at++) {
      if (source[at] >= 0 && this.states[after[at]].track === 0) infections.push([source[at], person[at], layer[at]]);
    }
    return infections.slice(-this.scene.people);
  }

  /** Tell of one person in the words of play/card.py. Nothing can be done to them, since the run is recorded. */
  card(frame, id) {
    const index = this.changes ? this.scene.ids.indexOf(id) : -1;
    if (index < 0) return null;
    const states = this.statesAt(frame).map((track) => this.states[track[index]]);
    const dead = states.filter((state) => state.isDead);
    return {
      id,
      index,
      state: (dead.length ? dead : states).map((state) => state.words).join(", "),
      facts: this.scene.facts[index],
      contacts: this.scene.layers.map((_, layer) => (dead.length ? [] : this.contactsOf(index, layer, frame))),
      history: this.storyOf(index, frame).slice(-MOST_STORY_LINES),
      actions: [],
    };
  }

  /** Return whom a person meets on a layer, or null if its links were too many to record. */
  contactsOf(person, layer, frame) {
    const { groups, links, hasTooManyLinks } = this.scene.layers[layer];
    const changing = this.frames[frame].changes.findIndex((changes) => changes.layer === layer);
    if (hasTooManyLinks || this.frames[frame].changes[changing]?.shown === false) return null;

    const pairs = changing < 0 ? links : netLinkChanges(this.frames.slice(0, frame + 1), changing).formed;
    const contacts = new Set();
    for (const members of [...groups, ...pairsOf(pairs)]) {
      if (members.includes(person)) members.forEach((member) => contacts.add(member));
    }
    contacts.delete(person);
    return [...contacts].sort((first, second) => first - second);
  }

  storyOf(index, frame) {
    const { firstStates, person, source } = this.changes;
    const first = firstStates.map((track) => this.states[track[index]].words);
    const lines = [`Day 0: ${first.join(", ")}`];
    for (let at = 0; at < this.frames[frame].changesSoFar; at++) {
      if (person[at] === index || source[at] === index) {
        lines.push(`Day ${this.tenths[at] / 10}: ${this.changeInWords(at, index)}`);
      }
    }
    return lines;
  }

  changeInWords(at, index) {
    const { person, after, source, layer } = this.changes;
    const { ids } = this.scene;
    const state = this.states[after[at]];
    if (source[at] < 0) return state.words;
    const where = layer[at] < 0 ? "" : ` (through '${this.layerNames[layer[at]]}')`;
    if (person[at] === index) return `${state.words}, from person ${ids[source[at]]}${where}`;
    const deed = state.track === 0 ? "infected" : `passed '${state.words}' to`;
    return `${deed} person ${ids[person[at]]}${where}`;
  }
}

/** Turn a series for each key into an object for each frame. `_series` in offline/recording.py wrote them. */
function framesOf(seriesByKey) {
  const frames = [];
  for (const [key, { values, back }] of Object.entries(seriesByKey)) {
    const unused = values.values();
    back.forEach((distance, frame) => {
      frames[frame] ??= {};
      frames[frame][key] = distance === 0 ? unused.next().value : frames[frame - distance][key];
    });
  }
  return frames;
}

function runningSums(rises) {
  let sum = 0;
  return rises.map((rise) => {
    sum += rise;
    return sum;
  });
}

/** Add up what some frames did to the links of one changing layer. A link that came and went is left out. */
function netLinkChanges(frames, at) {
  const formed = new Map();
  const cut = new Map();
  const note = (pair, done, undone) => {
    const wasUndone = undone.delete(linkCode(pair));
    if (!wasUndone) done.set(linkCode(pair), pair);
  };
  for (const { changes } of frames) {
    for (const pair of pairsOf(changes[at].cut)) note(pair, cut, formed);
    for (const pair of pairsOf(changes[at].formed)) note(pair, formed, cut);
  }
  return { formed: [...formed.values()].flat(), cut: [...cut.values()].flat() };
}
