// What a rater has yet to load, see or play before their vote on a pair is taken.
"use strict";

// After this long, the rater is told that they may skip what has not loaded.
const SLOW_MS = 8000;
// An edge that is hidden by no more than this counts as on screen.
const SLACK_PX = 10;
const viewings = new WeakMap();

/** It lasts as long as the pair does, so after an undo nothing has to be seen again. */
function viewingOf(pair) {
  if (!viewings.has(pair)) viewings.set(pair, new Viewing(elementsOf(pair)));
  return viewings.get(pair);
}

/** The height of the window above the buttons. */
function visibleHeight() {
  return Math.min(innerHeight, document.querySelector("footer").getBoundingClientRect().top);
}

class Viewing {
  #elements;
  /** The top and bottom edges of contents that have yet to be on screen, in the page's order. */
  #unseen;
  #isSlow = false;

  constructor(elements) {
    this.#elements = elements;
    // A sound is played instead, and a prompt's text may be the same for pair after pair.
    const holds = (part, selector) => Boolean(elements[part].querySelector(selector));
    const mustBeSeen = (part) => (part === "prompt" ? holds(part, ".picture, video") : !holds(part, "audio"));
    this.#unseen = PARTS.filter(mustBeSeen).flatMap((part) =>
      ["top", "bottom"].map((edge) => ({ content: elements[part], edge })),
    );
    if (this.#media.length) {
      setTimeout(() => {
        this.#isSlow = true;
        announceChange();
      }, SLOW_MS);
    }
  }

  get lacksMedia() {
    return this.#media.some(isMissing);
  }

  /** Why no vote can be taken yet, as a `hint` and the `element` that it is about, or else null. */
  obstacle() {
    const { images, clips } = this.#elements;
    const unplayed = clips.filter((clip) => !("played" in clip.dataset));
    // A dead link in Markdown is a fault of that text, which the rater can still judge.
    const isNeeded = (image) => image.matches(".picture") || !(hasFailed(image) || this.#isSlow);
    const missing = [...images.filter(isNeeded), ...unplayed].filter(isMissing);
    if (missing.some(hasFailed)) {
      const element = byId("pair").querySelector(".broken");
      return { hint: "Something did not load. Try again, or skip.", element };
    }
    const isLoading = missing.some((media) => images.includes(media));
    if (missing.length && this.#isSlow) return { hint: "Still loading. You can wait, or skip." };
    if (isLoading) return { hint: "Wait for the images to load." };
    this.#look();
    if (unplayed.length) return { hint: playingHint(unplayed, clips), element: unplayed[0] };
    if (!this.#unseen.length) return null;
    const direction = this.#distanceToUnseen() > 0 ? "down" : "up";
    return { hint: `Scroll ${direction} to see the rest, then answer.`, needsScrolling: true };
  }

  /** Brings the obstacle on screen. Text comes a screen at a time, unless `isAtOnce`. */
  approach({ element, needsScrolling }, isAtOnce) {
    if (element) {
      element.scrollIntoView({ block: "nearest" });
    } else if (needsScrolling && isAtOnce) {
      for (const each of this.#unseen) {
        scrollBy(0, positionOf(each) - visibleHeight() / 2);
        this.#look();
      }
    } else if (needsScrolling) {
      const [distance, screen] = [this.#distanceToUnseen(), 0.85 * visibleHeight()];
      scrollBy(0, distance > 0 ? screen : Math.max(distance, -screen));
    }
  }

  get #media() {
    return [...this.#elements.images, ...this.#elements.clips];
  }

  /** Call this only once the images have loaded, since an empty frame shows nothing. */
  #look() {
    const bottom = visibleHeight() + SLACK_PX;
    const isOnScreen = (each) => positionOf(each) >= -SLACK_PX && positionOf(each) <= bottom;
    const isEnlarged = ({ content }) => enlarged?.matches(".picture") && content.contains(enlarged);
    this.#unseen = this.#unseen.filter((each) => !isOnScreen(each) && !isEnlarged(each));
  }

  /** How far to scroll to the next unseen edge below, or else to the first one above. */
  #distanceToUnseen() {
    const positions = this.#unseen.map(positionOf);
    return (positions.find((position) => position > 0) ?? positions[0]) - 4 * SLACK_PX;
  }
}

/** Where an edge is, from the top of the window. A card may be taller than what it holds. */
function positionOf({ content, edge }) {
  return (content.firstElementChild ?? content).getBoundingClientRect()[edge];
}

function playingHint(unplayed, clips) {
  if (clips.length !== 2) return "Play every clip to answer.";
  return unplayed.length === 1 ? "Play the other clip to answer." : "Play both clips to answer.";
}
