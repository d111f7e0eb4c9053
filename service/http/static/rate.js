// Keeps the queue of pairs, the screen and the server in step.
"use strict";

// rate.css runs the undo button's countdown for as long.
const UNDO_MS = 4000;
const NOTE_MS = 8000;
const REDIRECT_MS = 5000;
const LONGEST_RETRY_MS = 8000;
const LONGEST_SPARE_MS = 120_000;
// The server takes the pairs back from a visible page that falls silent.
const POLL_MS = { running: 5000, paused: 5000, finished: 15_000 };

class Session {
  #secret;
  #queue;
  #view;
  #brief = null;
  #isReading = false;
  #reply = null;
  #answered = 0;
  #failures = 0;
  #calls = 0;
  #tab = { id: crypto.getRandomValues(new Uint32Array(2)).join("-"), call: 0 };
  #isClosed = false;
  #isDead;
  #isAway = document.hidden;
  #activeAt = performance.now();
  #note = "";
  #timers = {};

  constructor(secret, view) {
    this.#secret = secret;
    this.#isDead = !secret;
    this.#queue = new PairQueue(secret.slice(-8));
    this.#view = view;
  }

  start() {
    listenForAnswers(this.#view, {
      answer: (choice, how) => this.#answer(choice, how),
      undo: () => this.#undo(),
      comment: (text) => this.#comment(text),
      read: (isReading) => this.#read(isReading),
    });
    for (const type of ["pointermove", "pointerdown", "keydown", "scroll", "timeupdate"]) {
      addEventListener(type, () => this.#noteActivity(), { capture: true, passive: true });
    }
    document.addEventListener("visibilitychange", () => this.#setPresence(this.#isClosed));
    addEventListener("pagehide", () => this.#setPresence(true));
    addEventListener("pageshow", () => this.#setPresence(false));
    addEventListener("online", () => this.#sync());
    addEventListener("hashchange", () => location.reload());
    this.#draw();
    this.#sync();
  }

  get #state() {
    if (this.#isDead) return "dead";
    const state = this.#reply?.state;
    if (this.#isReading && state !== "finished") return "reading";
    if (state === "running" && this.#queue.pairs.length) return "rating";
    if (state === "finished" && !this.#queue.unsent.length) return "finished";
    if (this.#failures) return "offline";
    const isLast = this.#count >= (this.#reply?.total ?? Infinity);
    if (state === "finished" || (isLast && this.#queue.unsent.length)) return "saving";
    if (state === "running" && this.#reply.share_done) return this.#queue.unsent.length ? "saving" : "done";
    if (state === "running" && this.#reply.waiting_for.length) return "ahead";
    if (state === "running") return this.#reply.wasShort ? "waiting" : "loading";
    return state ?? "loading";
  }

  get #count() {
    return Math.min(this.#answered + this.#queue.uncounted, this.#reply?.total ?? Infinity);
  }

  /** A pair fetched ahead is swapped after this long, so that it is shown with most of its lease. */
  get #spareMs() {
    return Math.min(LONGEST_SPARE_MS, ((this.#reply?.lease_seconds ?? Infinity) * 1000) / 3);
  }

  get #isIdle() {
    return this.#queue.pairs.length > 0 && performance.now() - this.#activeAt >= this.#spareMs;
  }

  /** Returns whether the answer was taken. `how` is for the view's `admitsVote`. */
  #answer(choice, how) {
    if (this.#state !== "rating") return false;
    if (choice !== "skip" && !this.#view.admitsVote(how)) return false;
    this.#queue.answer(choice, choice === "skip" && viewingOf(this.#queue.pairs[0]).lacksMedia);
    this.#activeAt = performance.now();
    this.#after("undo", UNDO_MS, () => {
      this.#queue.commit();
      this.#draw();
      this.#sync();
    });
    this.#draw();
    this.#sync();
    return true;
  }

  #undo() {
    if (!this.#queue.pending) return;
    this.#queue.undo();
    this.#draw();
  }

  #comment(text) {
    if (this.#state !== "rating") return;
    this.#queue.pairs[0].comment = text;
    this.#draw();
  }

  #read(isReading) {
    this.#isReading = isReading;
    this.#draw();
    this.#sync();
  }

  #noteActivity() {
    const wasIdle = this.#isIdle;
    this.#activeAt = performance.now();
    if (wasIdle) this.#after("call", 0, () => this.#sync());
  }

  /** A hidden page may be closed with no further warning, so it settles up at once. */
  #setPresence(isClosed) {
    const isAway = isClosed || document.hidden;
    if (isAway === this.#isAway && isClosed === this.#isClosed) return;
    [this.#isAway, this.#isClosed] = [isAway, isClosed];
    this.#activeAt = performance.now();
    if (isAway) {
      this.#queue.commit();
      this.#queue.giveBackUnseen();
    }
    this.#draw();
    if (!isAway) this.#sync();
    else if (!this.#isDead) this.#call();
  }

  get #presence() {
    if (this.#isClosed) return "closed";
    return this.#isAway ? "hidden" : "visible";
  }

  /** One call at a time. The one in flight plans the next. */
  #sync() {
    if (!this.#calls && !this.#isDead) this.#call();
  }

  async #call() {
    clearTimeout(this.#timers.call);
    this.#queue.giveBackUnseen(performance.now() - this.#spareMs);
    this.#tab.call += 1;
    const tab = { ...this.#tab, presence: this.#presence, is_new: !this.#reply };
    const turn = { ...this.#queue.turn(this.#wantsMore), tab };
    this.#calls += 1;
    const reply = await post("rate", turn, { "Psne-Link": this.#secret });
    this.#calls -= 1;
    this.#failures = reply === DEAD_LINK || reply?.pairs ? 0 : this.#failures + 1;
    if (reply === DEAD_LINK) this.#die();
    else if (!this.#failures) this.#take(turn, reply);
    this.#draw();
    const delay = tab.presence === this.#presence ? this.#nextDelay() : 0;
    if (delay !== null) this.#after("call", delay, () => this.#sync());
  }

  get #wantsMore() {
    return !this.#isAway && !this.#isIdle && !this.#isReading;
  }

  #take(turn, reply) {
    this.#reply = { ...reply, wasShort: reply.pairs.length < turn.want };
    this.#answered = Math.max(this.#answered, reply.answered);
    if (reply.brief && !this.#brief) {
      this.#brief = reply.brief;
      this.#view.setBrief(reply.brief);
      const hasBegun = this.#count > 0 || this.#queue.pairs.length > 0;
      this.#isReading = Boolean(reply.brief.instructions) && !hasBegun;
    }
    const wasReplaced = this.#queue.settle(turn, reply);
    if (this.#isAway) this.#queue.giveBackUnseen();
    if (reply.completion) {
      this.#leaveFor(reply.completion.redirect);
    } else if (reply.refused.length) {
      this.#say("An answer was not counted: its pair had been replaced, or answered elsewhere.");
    } else if (wasReplaced) {
      this.#say("The last pair was replaced, or answered elsewhere.");
    }
  }

  /** Only once every answer has been acknowledged. */
  #leaveFor(url) {
    if (url && !this.#queue.unsent.length && !this.#timers.leave) {
      this.#after("leave", REDIRECT_MS, () => location.assign(url));
    }
  }

  /** Unsent answers stay on the device: the server may only have been given the wrong database. */
  #die() {
    this.#isDead = true;
    if (this.#queue.unsent.length) this.#say("Your latest answer could not be sent.");
    this.#queue.commit();
  }

  #nextDelay() {
    const queue = this.#queue;
    if (this.#isDead) return null;
    if (this.#failures) return Math.min(500 * 2 ** this.#failures, LONGEST_RETRY_MS);
    if (queue.hasAnythingToSend) return 0;
    if (this.#isAway) return null;
    const { state, wasShort, retry_after } = this.#reply;
    if (state !== "running" || !this.#wantsMore || !queue.lacking) {
      return Math.min(POLL_MS[state], Math.max(this.#spareMs, 1000));
    }
    return wasShort ? Math.min(1000 * (retry_after ?? 1), POLL_MS.running) : 0;
  }

  #say(note) {
    this.#note = note;
    this.#after("note", NOTE_MS, () => {
      this.#note = "";
      this.#draw();
    });
  }

  #after(timer, ms, action) {
    clearTimeout(this.#timers[timer]);
    this.#timers[timer] = setTimeout(action, ms);
  }

  #draw() {
    const [state, queue] = [this.#state, this.#queue];
    const isCutOff = state === "rating" && this.#failures > 0;
    queue.setShowing(state === "rating" && !this.#isAway);
    this.#view.draw({
      state,
      pairs: queue.pairs,
      pending: queue.pending,
      rater: this.#reply?.rater ?? null,
      count: this.#count,
      colleagues: this.#reply?.waiting_for ?? [],
      total: this.#reply?.total ?? null,
      completion: this.#reply?.completion ?? null,
      banner: isCutOff ? "Offline. Your answers are kept, and will be sent." : this.#note,
    });
  }
}

async function main() {
  const view = new View();
  const own = location.hash.match(/psne_link_[0-9a-f]+/)?.[0] ?? "";
  if (STUDY && !own) view.show("loading");
  new Session(STUDY && !own ? await joinStudy(view) : own, view).start();
}

main();
