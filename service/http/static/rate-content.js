// A pair's prompt and sides as elements. They are built early, so images and clips load early.
"use strict";

const SIDES = ["left", "right"];
const PARTS = ["prompt", ...SIDES];
// A clip counts as played after this long, or after most of a shorter one.
const PLAYED_SECONDS = 1;
const built = new WeakMap();

/** Also its `images` and `clips`, with any that a notice has replaced. */
function elementsOf(pair) {
  if (!built.has(pair)) {
    const parts = Object.fromEntries(PARTS.map((part) => [part, buildContent(pair[part])]));
    const all = (tags) => PARTS.flatMap((part) => [...parts[part].querySelectorAll(tags)]);
    built.set(pair, { ...parts, images: all("img"), clips: all("audio, video") });
  }
  return built.get(pair);
}

/** An image or a clip that has failed, or has yet to arrive. */
function isMissing(media) {
  if (media instanceof HTMLImageElement) return media.dataset.load !== "done";
  // A phone may fetch nothing until the clip is played, and that is no fault.
  const isWanted = !media.paused || media.networkState === media.NETWORK_LOADING;
  return hasFailed(media) || (isWanted && media.readyState < media.HAVE_FUTURE_DATA);
}

function hasFailed(media) {
  return media.dataset.load === "failed";
}

function buildContent(html) {
  const content = document.createElement("div");
  content.className = "content";
  // The server escapes users' text, and the page's policy would run no script in it anyway.
  content.innerHTML = html ?? "";
  for (const image of content.querySelectorAll("img")) {
    const shown = image.closest("a") ? image : zoomable(image);
    image.addEventListener("load", () => noteLoad(image, "done"));
    image.addEventListener("error", () => reportBroken(image, shown));
  }
  for (const clip of content.querySelectorAll("audio, video")) {
    for (const type of ["loadedmetadata", "suspend", "waiting"]) clip.addEventListener(type, announceChange);
    clip.addEventListener("canplay", () => noteLoad(clip, "done"));
    clip.addEventListener("error", () => reportBroken(clip, clip));
    clip.addEventListener("play", () => pauseClips(clip));
    clip.addEventListener("timeupdate", () => notePlayed(clip));
  }
  return content;
}

/** Asks for the page to be drawn again, since the buttons may now have more or less to wait for. */
function announceChange() {
  dispatchEvent(new Event("pairchange"));
}

function noteLoad(media, outcome) {
  media.dataset.load = outcome;
  announceChange();
}

function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

function zoomable(image) {
  const button = fromTemplate("zoomable");
  image.replaceWith(button);
  button.prepend(image);
  button.addEventListener("click", () => enlarge(image));
  return button;
}

/** Dragging to the end plays nothing, so it adds nothing. */
function notePlayed(clip) {
  let seconds = 0;
  for (let k = 0; k < clip.played.length; k += 1) {
    seconds += clip.played.end(k) - clip.played.start(k);
  }
  if (!("played" in clip.dataset) && seconds >= Math.min(PLAYED_SECONDS, 0.8 * clip.duration)) {
    clip.dataset.played = "";
    announceChange();
  }
}

function reportBroken(media, shown) {
  const notice = fromTemplate("broken");
  const noun = media instanceof HTMLImageElement ? "image" : "clip";
  notice.querySelector("strong").textContent = `This ${noun} could not be loaded.`;
  notice.querySelector("button").addEventListener("click", () => {
    notice.replaceWith(shown);
    // Setting the address, even to itself, starts the load again.
    media.setAttribute("src", media.getAttribute("src"));
    noteLoad(media, "retrying");
  });
  shown.replaceWith(notice);
  noteLoad(media, "failed");
}

function pauseClips(except) {
  for (const clip of document.querySelectorAll("audio, video")) {
    if (clip !== except) clip.pause();
  }
}
