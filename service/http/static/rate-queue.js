// The pairs and answers that this tab holds. It knows nothing of the screen or the network.
"use strict";

const PAIRS_QUEUED = 2;
const MOST_IN_A_CALL = 20;
// Each may have a comment, and a call that outlives its page may hold only 64 KB.
const MOST_ANSWERS_IN_A_CALL = 8;

class PairQueue {
  /** The first is the one to show. Each has `seen`, and the `thought` spent on it in ms. */
  pairs;
  /** The last answer and its pair, while it can be undone. */
  pending = null;
  /** Answers that the server has not acknowledged. */
  #outbox;
  #returning = [];
  /** Replies can cross, so one may bring a pair that this tab has had already. */
  #known;
  #practice = new Set();
  #shown = null;
  #shownSince = 0;
  #device;
  #tab;

  /** `tag` tells one link's stored data from another's. */
  constructor(tag) {
    // Each answer has a key of its own, so that two tabs never overwrite each other's.
    this.#device = new SafeStorage("localStorage", `psne.${tag}.`);
    this.#tab = new SafeStorage("sessionStorage", `psne.${tag}.`);
    this.#outbox = this.#device.values();
    this.#known = new Set(this.#outbox.map(idOf));
    this.pairs = (this.#tab.get("seen") ?? []).filter((pair) => !this.#known.has(pair.id));
    this.pairs.forEach((pair) => this.#known.add(pair.id));
  }

  get unsent() {
    return [...this.#outbox, ...(this.pending ? [this.pending.answer] : [])];
  }

  /** How many of the unsent answers will add to the rater's count. */
  get uncounted() {
    return this.unsent.filter(({ id, choice }) => choice !== "skip" && !this.#practice.has(id)).length;
  }

  get hasAnythingToSend() {
    return this.#outbox.length > 0 || this.#returning.length > 0;
  }

  get lacking() {
    return Math.max(PAIRS_QUEUED - this.pairs.length, 0);
  }

  /** Thinking time runs only while the first pair is on screen. */
  setShowing(isShowing) {
    const now = performance.now();
    if (this.#shown) this.#shown.thought += now - this.#shownSince;
    this.#shown = isShowing ? this.pairs[0] : null;
    this.#shownSince = now;
    if (this.#shown) this.#shown.seen = true;
    this.#tab.set("seen", this.pairs.filter((each) => each.seen));
  }

  /** `isUnloadable` tells the server that a skip was not the rater's fault. */
  answer(choice, isUnloadable) {
    this.commit();
    this.setShowing(false);
    const pair = this.pairs.shift();
    const answer = { id: pair.id, choice, seconds: Math.round(pair.thought) / 1000 };
    // Half a surrogate pair would have the whole call refused, for ever.
    if (pair.comment) answer.comment = pair.comment.replace(/\p{Surrogate}/gu, "");
    if (isUnloadable) answer.unloadable = true;
    if (pair.practice) this.#practice.add(pair.id);
    this.pending = { pair, answer };
    this.#device.set(answer.id, answer);
  }

  undo() {
    this.#device.remove(this.pending.answer.id);
    this.pairs.unshift(this.pending.pair);
    this.pending = null;
  }

  /** The pending answer can no longer be undone. */
  commit() {
    if (this.pending) this.#outbox.push(this.pending.answer);
    this.pending = null;
  }

  /** A pair that was seen stays while the tab is open: dropping slow ones would bias the verdict. */
  giveBackUnseen(fetchedBefore = Infinity) {
    this.#giveBack((pair) => !pair.seen && pair.fetchedAt < fetchedBefore);
  }

  /** The body of the next call. */
  turn(wantsMore) {
    const answers = this.#outbox.slice(0, MOST_ANSWERS_IN_A_CALL);
    const waiting = this.unsent.slice(answers.length).slice(-MOST_IN_A_CALL);
    return {
      answers,
      give_back: this.#returning.slice(0, MOST_IN_A_CALL),
      holding: [...this.pairs, ...waiting].map(idOf),
      want: wantsMore ? this.lacking : 0,
    };
  }

  /** Takes in the reply to `turn`. Returns whether the pair on screen was taken away. */
  settle(turn, reply) {
    const wasReplaced = Boolean(this.pairs[0]?.seen) && reply.gone.includes(this.pairs[0].id);
    this.#forget(turn.answers.map(idOf));
    this.#returning = this.#returning.filter((id) => !turn.give_back.includes(id));
    // A practice pair or a check comes back under the same id.
    turn.give_back.forEach((id) => this.#known.delete(id));
    this.#drop(({ id, seen }) => reply.gone.includes(id) || (!seen && reply.lapsed.includes(id)));
    for (const pair of reply.pairs.filter(({ id }) => !this.#known.has(id))) {
      this.#known.add(pair.id);
      this.pairs.push({ ...pair, seen: false, thought: 0, fetchedAt: performance.now() });
    }
    if (reply.state === "finished") this.#giveBack(() => true);
    if (reply.state === "paused") this.giveBackUnseen();
    return wasReplaced;
  }

  #forget(ids) {
    ids.forEach((id) => this.#device.remove(id));
    this.#outbox = this.#outbox.filter(({ id }) => !ids.includes(id));
  }

  #giveBack(test) {
    this.#returning.push(...this.pairs.filter(test).map(idOf));
    this.#drop(test);
  }

  #drop(test) {
    this.pairs = this.pairs.filter((pair) => !test(pair));
  }
}

function idOf({ id }) {
  return id;
}
