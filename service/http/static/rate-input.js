// Turns clicks, taps and keys into answers, one for each thing that the rater meant.
"use strict";

const CHOICE_OF_KEY = { ArrowLeft: "left", ArrowRight: "right", ArrowUp: "tie", ArrowDown: "skip" };
const SIDE_OF_KEY = { 1: "left", 2: "right" };
// A touch screen does not always say that a tap was the second of two.
const DOUBLE_TAP_MS = 350;

function listenForAnswers(view, { answer, undo, comment, read }) {
  let clickedAt = -Infinity;

  for (const button of document.querySelectorAll("[data-choice]")) {
    button.addEventListener("click", (event) => {
      // The keyboard and screen readers click with a `detail` of 0.
      const isByPointer = event.detail > 0;
      const isEcho = event.detail > 1 || performance.now() - clickedAt < DOUBLE_TAP_MS;
      if (!isByPointer || !isEcho) {
        clickedAt = performance.now();
        // A screen reader can read a text without scrolling to it, so one more press must be enough.
        const isTaken = answer(button.dataset.choice, { isAtOnce: !isByPointer });
        if (!isTaken && !isByPointer) return;
      }
      view.focusHeading();
    });
  }
  byId("undo").addEventListener("click", () => {
    undo();
    // The buttons may now lie under the pointer.
    clickedAt = performance.now();
  });
  byId("comment").addEventListener("input", (event) => comment(event.target.value));
  byId("open-instructions").addEventListener("click", () => read(true));
  byId("start").addEventListener("click", () => {
    read(false);
    clickedAt = performance.now();
  });

  const isClicked = watchClickedClips();

  function onKey(event) {
    if (enlarged && (event.key === "ArrowLeft" || event.key === "ArrowRight")) flipByKey(event);
    if (event.target.closest("textarea, dialog") || byId("zoom").open) return;
    const hasModifier = event.altKey || event.ctrlKey || event.metaKey;
    if (!hasModifier && !event.repeat) togglePlaying(SIDE_OF_KEY[event.key]);
    const isSeeking = event.target.matches("audio, video") && !isClicked(event.target);
    const choice = isSeeking ? null : choiceOf(event, view);
    if (!choice && !isUndo(event)) return;
    event.preventDefault();
    if (event.repeat) return;
    if (choice) answer(choice, { isAtOnce: false });
    else undo();
  }

  document.addEventListener("keydown", onKey);
}

/** Returns a test of whether a clip got the focus from the pointer. If so, its arrow keys answer. */
function watchClickedClips() {
  let clicked = null;

  // A clip's controls hide clicks from the page, which sees only their effects.
  function onUse({ target: clip }) {
    if (clip !== document.activeElement || !clip.matches(":hover")) return;
    // They hide keys too, until the focus moves from the control to the clip as a whole.
    clip.blur();
    clip.focus({ preventScroll: true });
    clicked = clip;
  }

  for (const type of ["play", "pause", "seeking", "volumechange", "ratechange"]) {
    document.addEventListener(type, onUse, { capture: true });
  }
  document.addEventListener("focusout", () => (clicked = null));
  return (clip) => clip === clicked;
}

/** In the image's frame, the keys scroll it instead. */
function flipByKey(event) {
  if (event.target !== byId("zoom-frame") && !event.repeat) flipEnlarged();
}

function togglePlaying(side) {
  const clip = side && byId(side).querySelector("audio, video");
  // A clip that cannot play says so itself.
  if (clip?.paused) clip.play().catch(() => {});
  else clip?.pause();
  if (clip?.matches("video")) clip.scrollIntoView({ block: "nearest" });
}

/** None where the key has a job already: in a wide table, or on a page that scrolls. */
function choiceOf(event, view) {
  const { key, target } = event;
  if (event.altKey || event.ctrlKey || event.metaKey) return null;
  if (event.shiftKey && !getSelection().isCollapsed) return null;
  const scrolls =
    key === "ArrowUp" || key === "ArrowDown"
      ? view.canScroll && !event.shiftKey
      : target.matches("table, .formula") && target.scrollWidth > target.clientWidth;
  return scrolls ? null : CHOICE_OF_KEY[key];
}

function isUndo(event) {
  return event.key === "Backspace" || (event.key === "z" && (event.ctrlKey || event.metaKey));
}
