// Draws the page. It changes only what differs, so a screen reader hears each thing once.
"use strict";

const byId = (id) => document.getElementById(id);

class View {
  #state = null;
  #pair = null;
  #pending = null;
  #flip = new Flip();

  constructor() {
    // A frame later, since fitting may itself resize what is observed.
    const observer = new ResizeObserver(() => requestAnimationFrame(() => this.#fit()));
    for (const element of [document.body, document.querySelector("footer")]) observer.observe(element);
    addEventListener("resize", () => this.#fit());
    addEventListener("pairchange", () => this.#fit());
    addEventListener("scroll", () => this.#drawObstacle(), { passive: true });
    byId("flip").addEventListener("click", () => this.#flip.jump());
  }

  get canScroll() {
    return document.documentElement.scrollHeight > document.documentElement.clientHeight + 1;
  }

  draw({ state, pairs, pending, rater, count, total, completion, colleagues, banner }) {
    pairs.forEach(elementsOf);
    byId("who").hidden = rater === null || state === "dead";
    setText(byId("rater"), rater ?? "");
    this.#drawProgress(count, state === "finished" ? null : total);
    setText(byId("colleagues"), listOf(colleagues));
    if (state === "finished") drawCompletion(completion);
    byId("open-instructions").hidden = state !== "rating" || !byId("instructions").hasChildNodes();
    setText(byId("banner"), banner);
    byId("choices").hidden = state !== "rating";
    byId("controls").hidden = state !== "rating" && !pending;
    this.#drawPending(pending);
    const pair = state === "rating" ? pairs[0] : null;
    if (state !== this.#state || pair !== this.#pair) this.#turnTo(state, pair);
  }

  /** A state that has nothing of a rater's. */
  show(state) {
    if (state !== this.#state) this.#turnTo(state, null);
  }

  setBrief({ question, instructions }) {
    byId("question").textContent = question;
    if (instructions) byId("instructions").replaceChildren(buildContent(instructions));
  }

  /** `outcome` is that of the last name, if any. */
  askName(outcome) {
    const [form, field] = [byId("join"), byId("name")];
    const last = field.value.trim();
    this.show("joining");
    for (const note of form.querySelectorAll("[data-outcome]")) {
      note.hidden = note.dataset.outcome !== outcome;
    }
    field.focus();
    return new Promise((resolve) => {
      form.onsubmit = (event) => {
        event.preventDefault();
        const name = field.value.trim();
        if (name) resolve({ name, isUnchanged: name === last });
      };
    });
  }

  /** Whether a vote may be taken now. If not, it leads the rater to what they have missed. */
  admitsVote({ isAtOnce }) {
    const obstacle = this.#drawObstacle();
    if (!obstacle) return true;
    viewingOf(this.#pair).approach(obstacle, isAtOnce);
    this.#drawObstacle();
    byId("unplayed").classList.add("urgent");
    return false;
  }

  #drawObstacle() {
    const obstacle = this.#pair && viewingOf(this.#pair).obstacle();
    setText(byId("unplayed"), obstacle?.hint ?? "");
    for (const button of document.querySelectorAll("[data-choice]:not([data-choice=skip])")) {
      button.setAttribute("aria-disabled", Boolean(obstacle));
    }
    byId("flip").hidden = !(this.#pair && this.#flip.isNeeded);
    setText(byId("flip"), this.#flip.target === "left" ? "See top" : "See bottom");
    return obstacle;
  }

  #drawProgress(count, total) {
    const [done, all] = [count, total].map((number) => number?.toLocaleString("en"));
    setText(byId("count"), total ? `${done} of ${all}` : `${done} answered`);
    Object.assign(byId("progress"), { hidden: !total, max: total ?? 1, value: count });
  }

  /** Not on a button, where the space bar would answer instead of scrolling. */
  focusHeading() {
    this.#heading().focus({ preventScroll: true });
  }

  #turnTo(state, pair) {
    this.#state = document.body.dataset.state = state;
    this.#pair = pair;
    this.#flip = new Flip();
    for (const section of document.querySelectorAll("[data-view]")) {
      section.hidden = section.dataset.view !== state;
    }
    for (const part of PARTS) byId(part).replaceChildren(...(pair ? [elementsOf(pair)[part]] : []));
    byId("pair").dataset.id = pair?.id ?? "";
    byId("prompt-card").hidden = !pair?.prompt;
    byId("practice").hidden = !pair?.practice;
    byId("practice-number").textContent = pair?.practice ?? "";
    byId("comment-box").hidden = Boolean(pair?.practice);
    byId("comment").value = pair?.comment ?? "";
    byId("comment-box").open = Boolean(pair?.comment);
    byId("unplayed").classList.remove("urgent");
    byId("zoom").close();
    document.title = `${this.#heading().textContent} · psne`;
    window.scrollTo(0, 0);
    this.focusHeading();
    this.#fit();
    // Two pairs can look alike, and the rater must see that the page has moved on.
    if (pair && !matchMedia("(prefers-reduced-motion: reduce)").matches) {
      const slide = byId("pair").animate({ transform: ["translateY(8px)", "none"] }, 140);
      slide.onfinish = () => this.#drawObstacle();
    }
  }

  #drawPending(pending) {
    if (pending === this.#pending) return;
    this.#pending = pending;
    if (document.activeElement === byId("undo")) this.focusHeading();
    // Hiding it for an instant starts its countdown afresh.
    byId("undo").hidden = true;
    byId("undo").getBoundingClientRect();
    byId("undo").hidden = !pending;
    byId("chosen").replaceChildren(...(pending ? describeChoice(pending.answer.choice) : []));
  }

  #fit() {
    const footer = document.querySelector("footer");
    arrangeSides();
    document.body.classList.toggle("scrolls", this.canScroll);
    // Whatever takes the focus must not end up behind the buttons.
    document.documentElement.style.scrollPaddingBottom = `${footer.offsetHeight}px`;
    this.#drawObstacle();
  }

  #heading() {
    return document.querySelector(`[data-view="${this.#state}"] h1`);
  }
}

function drawCompletion(completion) {
  byId("completion").hidden = !completion;
  byId("no-completion").hidden = Boolean(completion);
  setText(byId("code"), completion?.code ?? "");
  byId("redirect").hidden = !completion?.redirect;
  byId("redirect").querySelector("a").href = completion?.redirect ?? "";
  byId("copy").onclick = async () => {
    getSelection().selectAllChildren(byId("code"));
    // The clipboard API needs https or localhost.
    const copied = await navigator.clipboard?.writeText(completion.code).then(() => true, () => false);
    if (copied || document.execCommand("copy")) byId("copy").textContent = "Copied";
  };
}

function listOf(names) {
  const shown = names.length > 4 ? [...names.slice(0, 3), `${names.length - 3} others`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

function describeChoice(choice) {
  if (choice === "skip") return ["You skipped a pair."];
  if (choice === "tie") return ["You chose a tie."];
  const side = document.createElement("strong");
  side.textContent = nameOf(choice);
  return ["You chose ", side, "."];
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
