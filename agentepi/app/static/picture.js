// The people of one world. Links and groups change seldom, so they are drawn once and copied into each frame.

import { INK, arrow, letterSize, stamp, wiped } from "./marks.js";

const FORMED = "#00875f";
const CUT = "#a3478a";
const GAP = 10;
const KEPT_BACKDROPS = 4;
const CODE = 65536; // a link is first * CODE + second

export class Picture {
  constructor(canvas) {
    this.canvas = canvas;
  }

  setScene(scene, marks) {
    Object.assign(this, { scene, marks, frame: null, size: null, links: new Map(), version: 0 });
  }

  /** People glide to their new places over `duration` milliseconds. */
  setFrame(frame, duration, isLater) {
    if (!this.scene.places) return;
    if (!this.frame || isLater) this.changes = this.frame ? frame.changes : [];
    for (const { layer, formed, cut } of frame.changes) {
      if (!this.links.has(layer)) this.links.set(layer, new Set());
      const links = this.links.get(layer);
      for (let at = 0; at < cut.length; at += 2) links.delete(cut[at] * CODE + cut[at + 1]);
      for (let at = 0; at < formed.length; at += 2) links.add(formed[at] * CODE + formed[at + 1]);
      this.version += cut.length + formed.length;
    }
    const moves = this.frame && frame.place.some((place, person) => place !== this.frame.place[person]);
    this.from = this.frame?.place ?? frame.place;
    Object.assign(this, { frame, began: performance.now(), duration: moves ? duration : 0 });
  }

  /** Gives whether anyone is still on the way. */
  draw(now, person) {
    if (!this.frame || !this.canvas.clientWidth) return false;
    const { pen, width, height } = wiped(this.canvas);
    if (this.size !== `${width} ${height}`) this.measure(width, height);
    const passed = this.duration ? Math.min(1, Math.max(0, (now - this.began) / this.duration)) : 1;
    const eased = passed * passed * (3 - 2 * passed);
    this.frame.place.forEach((place, index) => {
      for (const at of [2 * index, 2 * index + 1]) {
        this.points[at] = this.spots[this.from[index]][at] * (1 - eased) + this.spots[place][at] * eased;
      }
    });
    pen.drawImage(this.backdrop(width, height), 0, 0, width, height);
    this.drawChanges(pen);
    this.drawPeople(pen);
    if (passed === 1) this.drawInfections(pen);
    if (person) this.drawChosen(pen, person);
    return passed < 1;
  }

  measure(width, height) {
    const { places, people } = this.scene;
    const top = places.length > 1 ? letterSize() * 1.6 : 0;
    const each = (width - GAP * (places.length - 1)) / places.length;
    this.radius = Math.min(11, 0.3 * Math.sqrt((each * (height - top)) / people));
    this.boxes = places.map((_, at) => ({ x: at * (each + GAP), y: top, width: each, height: height - top }));
    this.spots = places.map(({ spots, roomsOf }, at) => {
      const box = this.boxes[at];
      const edge = roomsOf === null ? 1.5 * this.radius : 0;
      return spots.map((share, index) =>
        edge + (index % 2 ? box.y + share * (box.height - 2 * edge) : box.x + share * (box.width - 2 * edge)));
    });
    Object.assign(this, { size: `${width} ${height}`, points: new Float32Array(2 * people), backdrops: new Map() });
  }

  backdrop(width, height) {
    const key = [this.version, this.frame.present, this.frame.largestOpen, this.frame.place.join("")].join();
    if (!this.backdrops.has(key)) {
      const [oldest] = this.backdrops;
      const isFull = this.backdrops.size >= KEPT_BACKDROPS;
      const canvas = isFull ? oldest[1] : document.createElement("canvas");
      if (isFull) this.backdrops.delete(oldest[0]);
      const { pen } = wiped(canvas, width, height);
      this.scene.places.forEach((_, at) => this.drawPlace(pen, at));
      this.backdrops.set(key, canvas);
    }
    return this.backdrops.get(key);
  }

  isHere(person, layer, place) {
    return this.frame.place[person] === place && this.frame.present[layer][person] === "1";
  }

  drawPlace(pen, at) {
    const [place, box, spots] = [this.scene.places[at], this.boxes[at], this.spots[at]];
    if (this.boxes.length > 1) {
      pen.font = `600 ${letterSize()}px system-ui, sans-serif`;
      pen.fillStyle = INK;
      pen.fillText(place.name, box.x + 2, box.y - letterSize() / 2, box.width);
    }
    if (place.roomsOf === null) {
      pen.fillStyle = "#f8f7f3";
      pen.fillRect(box.x, box.y, box.width, box.height);
    }
    for (const layer of place.layers) {
      const { groups, links } = this.scene.layers[layer];
      groups.forEach((members, group) => {
        const here = members.filter((person) => this.isHere(person, layer, at));
        const isOpen = members.length <= this.frame.largestOpen[layer];
        if (layer === place.roomsOf) drawRoom(pen, box, place.rooms[group], isOpen && here.length > 0);
        else if (isOpen && here.length > 1) {
          drawHull(pen, here.map((person) => spots.slice(2 * person, 2 * person + 2)), groups.length);
        }
      });
      const changing = [...(this.links.get(layer) ?? [])];
      const pairs = links.length ? links : changing.flatMap((code) => [Math.floor(code / CODE), code % CODE]);
      pen.strokeStyle = `rgba(110, 95, 55, ${Math.min(0.7, Math.max(0.04, 30 / pairs.length ** 0.65))})`;
      pen.lineWidth = 1;
      if (this.frame.largestOpen[layer] > 1) this.drawLinks(pen, pairs, spots, (person) => this.isHere(person, layer, at));
    }
  }

  drawLinks(pen, pairs, spots, isShown) {
    for (let at = 0; at < pairs.length; at += 2) {
      const [first, second] = [pairs[at], pairs[at + 1]];
      if (!isShown(first) || !isShown(second)) continue;
      pen.beginPath(); // one path of thousands of crossing lines is far slower
      pen.moveTo(spots[2 * first], spots[2 * first + 1]);
      pen.lineTo(spots[2 * second], spots[2 * second + 1]);
      pen.stroke();
    }
  }

  drawChanges(pen) {
    for (const { layer, formed, cut, shown } of this.changes) {
      for (const [pairs, colour, dash] of shown ? [[formed, FORMED, []], [cut, CUT, [4, 4]]] : []) {
        Object.assign(pen, { strokeStyle: colour, lineWidth: pairs.length > 120 ? 0.7 : 1.6 });
        pen.setLineDash(dash);
        this.drawLinks(pen, pairs, this.points, (person) => this.frame.present[layer][person] === "1");
      }
    }
  }

  /** Those who are on no layer, such as the isolated, are pale. */
  drawPeople(pen) {
    const { state, present } = this.frame;
    const lists = this.marks.map(() => [[], []]);
    state.forEach((own, person) => {
      const isAway = present.length > 0 && !present.some((layer) => layer[person] === "1");
      lists[own][+isAway].push(this.points[2 * person], this.points[2 * person + 1]);
    });
    lists.forEach(([here, away], own) => {
      pen.globalAlpha = 0.4;
      stamp(pen, this.marks[own], away, this.radius);
      pen.globalAlpha = 1;
      stamp(pen, this.marks[own], here, this.radius);
    });
  }

  /** An infection that happened in another place gets only its ring. */
  drawInfections(pen) {
    const { points, radius } = this;
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: "#6d2400", lineWidth: Math.min(2.2, Math.max(1.4, radius / 2.6)), lineCap: "round" });
    for (const [source, target, layer] of this.frame.arrows) {
      const [x, y, place] = [points[2 * target], points[2 * target + 1], this.frame.place[target]];
      pen.beginPath();
      pen.arc(x, y, 1.4 * radius + 2, 0, 2 * Math.PI);
      if (this.scene.places[place].layers.includes(layer) && this.frame.place[source] === place) {
        arrow(pen, points[2 * source], points[2 * source + 1], x, y, Math.min(13, Math.max(6, 1.8 * radius)));
      }
      pen.stroke();
    }
  }

  drawChosen(pen, { index, contacts }) {
    pen.setLineDash([]);
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1.2 });
    contacts.forEach((others, layer) => {
      const pairs = others.slice(0, 100).flatMap((other) => [index, other]);
      this.drawLinks(pen, pairs, this.points, (person) => this.frame.present[layer][person] === "1");
    });
    pen.lineWidth = 3;
    pen.beginPath();
    pen.arc(this.points[2 * index], this.points[2 * index + 1], 2 * this.radius + 3, 0, 2 * Math.PI);
    pen.stroke();
  }

  /** The person nearest to a point. With a heading, the nearest in that direction. */
  nearest(x, y, heading) {
    let [best, least] = [null, heading ? Infinity : Math.max(30, 8 * this.radius)];
    for (let person = 0; this.frame && person < this.scene.people; person++) {
      const [across, down] = [this.points[2 * person] - x, this.points[2 * person + 1] - y];
      const ahead = heading ? across * heading[0] + down * heading[1] : 1;
      const aside = heading ? Math.abs(across * heading[1] - down * heading[0]) : 0;
      const distance = Math.hypot(across, down) + 2 * aside;
      if (ahead > 0.5 && distance < least) [best, least] = [person, distance];
    }
    return best;
  }
}

export const LINE_MARKS = { infection: ["#6d2400", []], formed: [FORMED, []], cut: [CUT, [4, 4]] };

function drawRoom(pen, box, [left, top, right, bottom], isUsed) {
  if (right === left) return;
  const [width, height] = [(right - left) * box.width, (bottom - top) * box.height];
  pen.beginPath();
  pen.roundRect(box.x + left * box.width + 1, box.y + top * box.height + 1, width - 2, height - 2, 4);
  Object.assign(pen, { fillStyle: isUsed ? "#f3ecd9" : "#fafaf8", strokeStyle: isUsed ? "#a2946b" : "#d5d3cb", lineWidth: 1 });
  pen.fill();
  pen.stroke();
}

/** The more groups overlap, the fainter each is. */
function drawHull(pen, points, among) {
  points.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const side = (ordered) => ordered.reduce((hull, [x, y]) => {
    while (hull.length > 1) {
      const [[x0, y0], [x1, y1]] = hull.slice(-2);
      if ((x1 - x0) * (y - y0) > (y1 - y0) * (x - x0)) break;
      hull.pop();
    }
    return [...hull, [x, y]];
  }, []);
  pen.beginPath();
  for (const [x, y] of [...side(points), ...side([...points].reverse())]) pen.lineTo(x, y);
  const strokeStyle = `rgba(130, 115, 70, ${Math.min(0.7, Math.max(0.03, 25 / among))})`;
  Object.assign(pen, { fillStyle: `rgba(190, 165, 90, ${Math.min(0.2, 1.5 / among)})`, strokeStyle, lineWidth: 1 });
  if (among <= 60) pen.fill();
  pen.stroke();
}
