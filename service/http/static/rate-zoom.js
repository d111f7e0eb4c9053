// The dialog that enlarges an image, and flips between a pair's two in the same place.
"use strict";

const LARGER_STILL = 2.5;
/** The page's image that the dialog shows, while it is open. */
let enlarged = null;

function enlarge(image) {
  const dialog = byId("zoom");
  dialog.onclose = () => {
    if (!dialog.open) enlarged = null;
  };
  byId("larger").checked = false;
  byId("larger").onchange = sizeEnlarged;
  byId("zoom-flip").onclick = flipEnlarged;
  dialog.showModal();
  showEnlarged(image);
}

/** The scroll position stays, so the rater compares the same detail of each. */
function flipEnlarged() {
  const other = counterpartOf(enlarged);
  if (!other) return;
  const frame = byId("zoom-frame");
  const { scrollLeft, scrollTop } = frame;
  showEnlarged(other);
  frame.scrollTo(scrollLeft, scrollTop);
}

function showEnlarged(image) {
  const side = SIDES.find((each) => byId(each).contains(image));
  enlarged = image;
  byId("zoom-frame").replaceChildren(image.cloneNode());
  byId("zoom-side").textContent = side ? nameOf(side) : "";
  byId("zoom-flip").hidden = !counterpartOf(image);
  sizeEnlarged();
  announceChange();
}

/** The image in the same place of the other side, if it has loaded. */
function counterpartOf(image) {
  const [left, right] = SIDES.map((side) => [...byId(side).querySelectorAll("img")]);
  const other = right[left.indexOf(image)] ?? left[right.indexOf(image)];
  return other && !isMissing(other) ? other : null;
}

function sizeEnlarged() {
  const frame = byId("zoom-frame");
  const { naturalWidth: width, naturalHeight: height } = enlarged;
  const scales = [frame.offsetWidth / width, frame.offsetHeight / height];
  // A very tall or very wide image grows until its short side fills the frame.
  const scale = Math.max(LARGER_STILL * Math.min(...scales), Math.min(1, Math.max(...scales)));
  const pixels = (length) => (byId("larger").checked ? `${scale * length}px` : "");
  Object.assign(frame.firstElementChild.style, { width: pixels(width), height: pixels(height) });
}
