// Arranges a pair so that its sides can be compared: both at once if they fit, or else by a flip.
"use strict";

const UPRIGHT_PHONE = matchMedia("(max-width: 44rem) and (orientation: portrait), (max-width: 30rem)");
// An image that is this many times as tall as it is wide would shrink to a sliver, so it scrolls.
const TALLEST_SHAPE = 4;
// If the question and the prompt leave the images less height than this, they scroll out of the way.
const LOWEST_PX = 110;
const GAP_PX = 10;

/** What the page calls a side at present, such as "Left" or "Top". */
function nameOf(side) {
  const style = document.body.classList.contains("stacked") ? "narrow" : "wide";
  return byId(`${side}-title`).querySelector(`.${style}`).textContent;
}

function arrangeSides() {
  const visuals = SIDES.flatMap((side) => [...byId(side).querySelectorAll(".picture, video")]);
  if (!UPRIGHT_PHONE.matches || visuals.length < 2) {
    fitVisuals(visuals, UPRIGHT_PHONE.matches);
    return;
  }
  // Trying a layout can shorten the page, which would move the rater's place in it.
  const place = scrollY;
  const [stacked, abreast] = [true, false].map((isStacked) => fitVisuals(visuals, isStacked));
  // To see both without scrolling comes first, and then to see them large.
  if (stacked.isAtOnce === abreast.isAtOnce ? stacked.area > abreast.area : stacked.isAtOnce) {
    fitVisuals(visuals, true);
  }
  if (scrollY !== place) scrollTo(0, place);
}

/** Lays the sides out one way, and says how well that shows their images or videos. */
function fitVisuals(visuals, isStacked) {
  document.body.classList.toggle("stacked", isStacked);
  if (!visuals.length) return null;
  const sides = document.querySelector(".sides");
  const screen = document.documentElement.clientHeight - document.querySelector("footer").offsetHeight;
  // While a new pair slides in, offsets inside it start from its own top.
  const above = sides.offsetTop + (sides.offsetParent === byId("pair") ? byId("pair").offsetTop : 0);
  const rows = isStacked ? 2 : 1;
  const card = visuals[0].closest(".card");
  const titleAndMargins = card.offsetHeight - card.lastElementChild.offsetHeight + GAP_PX;
  const roomUnder = (top) => Math.floor((screen - top) / rows - titleAndMargins);
  const room = roomUnder(above) >= LOWEST_PX ? roomUnder(above) : Math.max(roomUnder(GAP_PX), LOWEST_PX);
  for (const visual of visuals) {
    const isSliver = visual.naturalHeight > TALLEST_SHAPE * visual.naturalWidth;
    visual.style.maxHeight = isSliver ? "none" : `${room}px`;
  }
  const isAtOnce = above + sides.offsetHeight <= screen;
  // Slivers that scroll can be compared only beside each other.
  const area = isStacked && sides.offsetHeight > screen ? 0 : Math.min(...visuals.map(areaOf));
  return { isAtOnce, area };
}

/** A video's frame is as wide as its card, so the black bars are left out. */
function areaOf({ offsetWidth: width, offsetHeight: height, videoWidth, videoHeight }) {
  if (!videoWidth) return width * height;
  return Math.min(width / videoWidth, height / videoHeight) ** 2 * videoWidth * videoHeight;
}

/** Jumps between two sides that lie one above the other, and keeps the rater's place in each. */
class Flip {
  #places = { left: 0, right: 0 };

  get isNeeded() {
    const height = document.querySelector(".sides").offsetHeight;
    return document.body.classList.contains("stacked") && height > visibleHeight();
  }

  /** The side that takes up less of the screen. */
  get target() {
    const isAtEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 1;
    if (scrollY === 0) return "right";
    return isAtEnd || topOf("right") < visibleHeight() / 2 ? "left" : "right";
  }

  jump() {
    const to = this.target;
    const from = SIDES.find((side) => side !== to);
    this.#places[from] = Math.max(-topOf(from), 0);
    scrollBy(0, topOf(to) + this.#places[to]);
    // A short top side would otherwise leave the bottom one in charge of the screen.
    if (to === "left" && this.target === "left") scrollTo(0, 0);
  }
}

function topOf(side) {
  return byId(side).parentElement.getBoundingClientRect().top;
}
