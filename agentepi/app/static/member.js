// A student in a teacher's room: the nickname, following the teacher's lesson, and handing in each played run.
//
// The browser keeps who the student is, where they were, and which runs are still to be handed in. So a reload,
// a second scan of the code, a lost network and a restart of the server all lose nothing.

import { addressOfLesson, lessonOf } from "./address.js";
import { counted, find, pause } from "./dom.js";
import { asSentence, inform, warn } from "./messages.js";
import { STATUS, ask } from "./server.js";
import { newLuck } from "./settings.js";
import { keep, recall } from "./storage.js";

const LOOK_EVERY = 2000;
const PATIENCE = 10_000;

function newMembership() {
  const parts = [...crypto.getRandomValues(new Uint32Array(4))];
  return {
    secret: parts.map((part) => part.toString(36).padStart(7, "0")).join(""),
    nickname: "",
    luck: newLuck(),
    turn: null, // This counts the lessons that the teacher has sent, as far as the student has followed.
    work: null, // This is the address at which they last were in the class's lesson.
    outbox: [], // These are the addresses of played runs that the board does not have yet.
  };
}

export class Member {
  constructor(stage, settings) {
    const code = stage.address.room.toUpperCase();
    this.stage = stage;
    this.path = `rooms/${encodeURIComponent(code)}`;
    this.storageName = `room ${code}`;
    this.classAddress = null; // This is the lesson with the teacher's settings, once the server has told it.
    this.isInRoom = true;
    this.isRemoved = false;
    this.isHandingIn = false;
    this.isHeldUp = false; // The last try to hand in found no connection.
    this.isUnplayed = false; // The run stands at its end because a setting was changed there.
    this.remember({});
    this.followedTurn = this.membership.turn; // Another tab may be ahead of this one.

    settings.addressToOpen = (key) => this.addressToOpen(key);
    settings.addressToRestore = () => (this.isAtClassLesson ? this.classAddress : "");
    find("#member").onclick = () => this.askNickname();
    find("#leave").onclick = () => this.leave();
    find("#someone-else").onclick = () => this.changeHands();
    find("#standing button").onclick = () => stage.open(this.addressToOpen(lessonOf(this.classAddress)));
    find("#joining form").onsubmit = (event) => {
      event.preventDefault();
      this.join(find("#nickname").value);
    };
    stage.listeners.push((view, step) => this.noteView(view, step));
  }

  /** It is read anew each time, since the student may have the room open in another tab too. */
  get membership() {
    return recall(this.storageName) ?? newMembership();
  }

  remember(changes) {
    keep(this.storageName, { ...this.membership, ...changes });
  }

  get isAtClassLesson() {
    return this.isInRoom && this.classAddress !== null && this.stage.lesson?.key === lessonOf(this.classAddress);
  }

  /** Every lesson has the student's own luck. The class's lesson goes on where they left it. */
  addressToOpen(key) {
    if (!this.isInRoom) return addressOfLesson(key);
    const { luck, work } = this.membership;
    if (this.classAddress === null || key !== lessonOf(this.classAddress))
      return `${addressOfLesson(key)}&luck=${luck}`;
    return work ?? `${this.classAddress}&luck=${luck}`;
  }

  /** Follow the room until the student leaves it. An address that names a lesson is their own work, and stays. */
  async start() {
    const asked = this.stage.address.present;
    if (lessonOf(asked)) await this.stage.open(asked, null);
    while (this.isInRoom) {
      try {
        const news = await ask(`${this.path}/membership`, { secret: this.membership.secret }, PATIENCE);
        await this.follow(news);
        this.handIn();
      } catch (error) {
        await this.noteFailure(error);
      }
      await pause(LOOK_EVERY);
    }
  }

  async follow({ turn, address, nickname, isRemoved }) {
    if (!this.isInRoom) return;
    const isFirstNews = this.classAddress === null;
    const isNewTurn = this.followedTurn !== null && turn !== this.followedTurn;
    this.followedTurn = turn;
    this.classAddress = address;
    this.isRemoved = isRemoved;
    if (turn !== this.membership.turn) this.remember({ turn, work: null });
    if (nickname) this.remember({ nickname });
    this.showStanding();

    if (!this.stage.lesson || (isNewTurn && !isRemoved)) {
      await this.stage.open(this.addressToOpen(lessonOf(address)));
      if (!isFirstNews && this.isAtClassLesson) {
        inform("Your teacher has sent this lesson and its settings. Your browser’s Back button returns to your work");
      }
    }
    if (isFirstNews && !nickname) this.askNickname();
  }

  async noteFailure(error) {
    if (error.status === undefined) throw error;
    if (error.status === STATUS.closed) {
      const lost = this.membership.outbox.length;
      this.leave();
      keep(this.storageName, null);
      if (!this.stage.lesson) await this.stage.open("", null);
      warn(lost ? `${error.message}. ${counted(lost, "run")} of yours did not reach the board` : error.message);
    } else if (!this.stage.lesson) {
      find("#clock").textContent = "Waiting for the network…";
    }
  }

  /** Only a run that is played to its end is handed in, and not one that a new setting has put there. */
  noteView(view, step) {
    if (!this.isInRoom) return;
    const address = this.stage.address.present;
    if (step === "luck") this.remember({ luck: view.settings.luck });
    if (this.isAtClassLesson && this.followedTurn === this.membership.turn) this.remember({ work: address });
    if (view.running || step === "step" || step === "open") this.isUnplayed = false;
    else if (view.scene && step !== null && step !== "look") this.isUnplayed = true;

    const { outbox } = this.membership;
    if (step === "step" && !view.running && !this.isRemoved && !outbox.includes(address)) {
      this.remember({ outbox: [...outbox, address] });
      this.handIn();
    }
    this.showStanding();
  }

  /** Hand in what waits. Without a connection or a score, it is tried again at the next look into the room. */
  async handIn() {
    if (this.isHandingIn || !this.membership.nickname) return;
    this.isHandingIn = true;
    for (const run of this.membership.outbox) {
      if (!(await this.handInOne(run))) break;
      this.remember({ outbox: this.membership.outbox.filter((other) => other !== run) });
    }
    this.isHandingIn = false;
    this.showStanding();
  }

  /** Return whether the run is settled: on the board, or refused for good. */
  async handInOne(run) {
    const { secret, nickname } = this.membership;
    this.isHeldUp = false;
    try {
      await ask(`${this.path}/students`, { secret, nickname, run });
      inform("Your result is on the class board");
      return true;
    } catch (error) {
      this.isHeldUp = error.status === STATUS.noConnection;
      if ([STATUS.noConnection, STATUS.tooEarly, STATUS.closed].includes(error.status)) return false;
      warn(error.message);
      return true;
    }
  }

  /** Show the nickname, and whatever keeps the student's runs from the board. */
  showStanding() {
    const { nickname, outbox } = this.membership;
    find("#member").hidden = !this.isInRoom || this.isRemoved;
    find("#open-room").hidden = this.isInRoom && Boolean(nickname);
    find("#member").textContent = nickname || "Join in";

    const isElsewhere = this.classAddress !== null && this.stage.lesson !== null && !this.isAtClassLesson;
    let text = "";
    if (this.isRemoved) text = "Your teacher has removed you from the room. You can play on, but not for the board.";
    else if (isElsewhere) text = "Your class is at another lesson.";
    else if (this.isHeldUp && outbox.length)
      text = `Waiting for the network to hand in ${counted(outbox.length, "run")}.`;
    else if (!nickname && outbox.length) text = "Press “Join in” to put your result on the board.";
    else if (this.isUnplayed) text = "Only played runs go on the board. To hand in this one, press Reset and play it.";
    find("#standing").hidden = !this.isInRoom || !text;
    find("#standing span").textContent = text;
    find("#standing button").hidden = this.isRemoved || !isElsewhere;
  }

  askNickname() {
    const { nickname } = this.membership;
    find("#nickname").value = nickname;
    find("#someone-else").hidden = !nickname;
    find("#joining-title").textContent = nickname ? "Change your nickname" : "Join your class";
    find("#joining .strong").textContent = nickname ? "Change it" : "Join";
    find("#refused").textContent = "";
    if (!find("#joining").open) find("#joining").showModal();
  }

  async join(given) {
    const undone = this.membership.nickname ? "your nickname was not changed" : "you have not joined";
    try {
      const { nickname } = await ask(
        `${this.path}/students`,
        { secret: this.membership.secret, nickname: given },
        PATIENCE,
      );
      this.remember({ nickname });
      find("#joining").close();
      this.showStanding();
      this.handIn();
    } catch (error) {
      find("#refused").textContent = asSentence(error.explaining(undone));
    }
  }

  /** Let the next student at a shared computer join as themselves. The last one's results stay on the board. */
  changeHands() {
    const { nickname, outbox, turn } = this.membership;
    if (outbox.length) {
      find("#refused").textContent = `First wait until the results of ${nickname} have reached the board.`;
      return;
    }
    keep(this.storageName, { ...newMembership(), turn });
    this.askNickname();
    if (this.classAddress !== null) this.stage.open(this.addressToOpen(lessonOf(this.classAddress)));
  }

  leave() {
    this.isInRoom = false;
    this.stage.address.setRoom(null);
    find("#joining").close();
    this.showStanding();
  }
}
