// The class's results on the board: the figure, how to read it, and the table.

import { counted, fillMenu, fillTable, find, made, written } from "./dom.js";
import { drawDots } from "./dots.js";

const NOTABLE_DISSENT = 0.2; // A choice on which this share of the runs differs is worth showing first.

export class Results {
  constructor() {
    this.board = null;
    this.pickedAxes = {}; // These are the axes that someone has chosen in the menus.
    for (const axis of ["across", "up"]) {
      find(`#${axis}`).onchange = ({ target }) => {
        this.pickedAxes[axis] = target.value;
        this.draw();
      };
    }
    find("#names").onchange = () => this.draw();
    new ResizeObserver(() => this.draw()).observe(find("canvas"));
  }

  /** `buttonFor` makes what stands at the end of a student's row. */
  show(board, buttonFor) {
    this.board = board;
    this.nicknames = new Map(board.students);
    this.latest = new Map(board.dots.map((dot) => [dot.student, dot]));
    this.choices = namesIn(board.dots, "choices");
    this.measures = namesIn(board.dots, "measures");
    this.draw();
    this.fillTable(buttonFor);

    find("#present").textContent = `${board.students.length} joined, ${this.latest.size} with a result`;
    const ofOthers = board.runsOfOtherLessons ? `, ${board.runsOfOtherLessons} of them from other lessons` : "";
    find("#run-count").textContent = board.runs ? `The CSV holds ${counted(board.runs, "run")}${ofOthers}.` : "";
  }

  /** Unless the teacher says otherwise, the first result is drawn by the first choice on which the class differs. */
  draw() {
    if (!this.board) return;
    const { dots, lesson } = this.board;
    const varied = this.choices.filter((choice) => dissent(dots, choice) > 0);
    const notable = varied.find((choice) => dissent(dots, choice) >= NOTABLE_DISSENT * dots.length);
    const across = this.axis("across", this.choices, notable ?? varied[0] ?? this.choices[0]);
    const up = this.axis("up", this.measures, this.measures[0]);

    const drawn = dots
      .filter((dot) => up in dot.measures)
      .map((dot) => ({
        x: dot.choices[across] ?? "never",
        y: dot.measures[up],
        alongside: dot.alongside[up],
        name: find("#names").checked ? this.nicknames.get(dot.student) : "",
        isLatest: this.latest.get(dot.student) === dot,
      }));
    drawDots(find("canvas"), drawn, { across, up, beds: up === this.measures[0] ? lesson.beds : null });
    const otherChoices = varied.filter((choice) => choice !== across);
    find("#reading").textContent = dots.length ? this.howToRead(up, otherChoices) : "";
  }

  /** Fill the menu of an axis, and return what the axis shows. */
  axis(axis, names, usual) {
    const name = names.includes(this.pickedAxes[axis]) ? this.pickedAxes[axis] : usual;
    const options = names.map((option) => [option, option]);
    fillMenu(find(`#${axis}`), options, name);
    find(`#${axis}`).parentElement.hidden = names.length === 0;
    return name;
  }

  howToRead(up, otherChoices) {
    const { dots } = this.board;
    const others = otherChoices.map((choice) => `“${choice}”`).join(" and ");
    const differences = others ? `in their luck, and may also differ in ${others}` : "only in their luck";
    const sentences = [`Each filled dot is a run. Filled dots above one another differ ${differences}.`];
    const twinNames = new Set(dots.filter((dot) => up in dot.alongside).map((dot) => `“${dot.alongside_name}”`));
    if (twinNames.size)
      sentences.push(`Each hollow dot is what the same luck gave with ${[...twinNames].join(" or ")}.`);
    if (dots.length > this.latest.size) sentences.push("Pale dots are earlier tries, up to nine for each student.");
    return sentences.join(" ");
  }

  fillTable(buttonFor) {
    const focused = document.activeElement?.dataset.student;
    const rows = this.board.students.map(([number, nickname]) => {
      const dot = this.latest.get(number);
      const measures = this.measures.map((name) => cellOf(rounded(dot?.measures[name])));
      const choices = this.choices.map((name) => cellOf(dot?.choices[name]));
      return [made("bdi", {}, nickname), ...measures, ...choices, buttonFor(number, nickname)];
    });
    fillTable(find("table"), [["Nickname", ...this.measures, ...this.choices, ""], ...rows]);
    if (focused) find(`[data-student="${focused}"]`)?.focus();
  }
}

function namesIn(dots, part) {
  return [...new Set(dots.flatMap((dot) => Object.keys(dot[part])))];
}

/** Count the dots that lack the most common value of a choice. */
function dissent(dots, choice) {
  const counts = new Map();
  for (const { choices } of dots) counts.set(choices[choice], 1 + (counts.get(choices[choice]) ?? 0));
  return dots.length - Math.max(...counts.values());
}

/** Round a measure as the student's own page does: to a whole number, or to two digits if it is small. */
function rounded(value) {
  if (typeof value !== "number") return value;
  return Math.abs(value) < 10 ? Number(value.toPrecision(2)) : Math.round(value);
}

function cellOf(value) {
  return typeof value === "number" ? written(value) : (value ?? "–");
}
