// Previews the chosen spreadsheet whenever a choice changes, and saves it, so that the file stays chosen.

const form = document.getElementById("upload");
const preview = document.getElementById("preview");
const IN_PLACE_OF = { sum: "rate", rate: "sum" };
let pending = new AbortController();

async function send({ saving = false, isNewFile = false } = {}) {
  if (!form.elements.file.files.length) return;
  pending.abort();
  const { signal } = (pending = new AbortController());
  // Another file may have other columns, so the server starts from those that it remembers.
  if (isNewFile) preview.replaceChildren();
  const body = new FormData(form);
  if (saving) body.set("save", "yes");
  // What is saved must be what was previewed.
  document.getElementById("save")?.setAttribute("disabled", "");
  preview.ariaBusy = "true";
  try {
    const reply = await fetch(form.action, { method: "POST", body, signal, redirect: "manual" });
    if (reply.type === "opaqueredirect") location.assign(form.dataset.saved);
    else show(new DOMParser().parseFromString(await reply.text(), "text/html").getElementById("preview"), saving);
  } catch {
    // The page that the server then gives says what is wrong, or previews the file again.
    if (!signal.aborted) form.submit();
  }
}

function show(wanted, wasRefused) {
  const focused = document.activeElement.id;
  for (const { id } of preview.querySelectorAll("details[open]")) wanted.querySelector(`#${id}`)?.setAttribute("open", "");
  wanted.querySelector("[autofocus]")?.removeAttribute("autofocus");
  preview.replaceChildren(...wanted.childNodes);
  preview.ariaBusy = "false";
  document.getElementById("again")?.remove();
  if (wasRefused) preview.querySelector("[role=alert]")?.focus();
  else document.getElementById(focused)?.focus({ preventScroll: true });
}

form.addEventListener("change", ({ target }) => {
  if (target.value && target.name in IN_PLACE_OF) form.elements[IN_PLACE_OF[target.name]].value = "";
  // These alter nothing that the preview shows.
  if (target.type === "radio" || target.closest("#shares")) return;
  send({ isNewFile: target.name === "file" });
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  send({ saving: event.submitter?.name === "save" });
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (event.dataTransfer.files.length !== 1) return;
  event.preventDefault();
  form.elements.file.files = event.dataTransfer.files;
  form.elements.file.dispatchEvent(new Event("change", { bubbles: true }));
});
