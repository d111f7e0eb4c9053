// Turns a study link into a worker's own link, by their platform's id or a name that they type.
"use strict";

const STUDY = location.href.match(/psne_study_[0-9a-f]{32}/)?.[0];
const JOIN_RETRY_MS = 2000;

/** Resolves with the worker's secret. It never does if they cannot join. */
async function joinStudy(view) {
  const storage = new SafeStorage("sessionStorage", `psne.${STUDY.slice(-8)}.`);
  let worker = platformId() ?? storage.get("worker");
  let mayResume = Boolean(worker);
  let outcome = null;
  for (;;) {
    if (!worker) {
      const isAnswer = outcome === "known";
      const typed = await view.askName(outcome);
      [worker, mayResume] = [typed.name, isAnswer && typed.isUnchanged];
    }
    const reply = await arrive({ study: STUDY, worker, may_resume: mayResume }, view);
    outcome = reply.outcome;
    if (outcome === "joined") {
      storage.set("worker", worker);
      return reply.secret;
    }
    if (outcome === "full" || outcome === "dead") return new Promise(() => view.show(outcome));
    worker = null;
  }
}

/** From Prolific or Mechanical Turk. A placeholder that was never filled in is no id. */
function platformId() {
  return location.href.match(/[?&](?:PROLIFIC_PID|workerId|worker)=([\w.-]{1,200})(?:[&#]|$)/i)?.[1];
}

async function arrive(arrival, view) {
  for (;;) {
    const reply = await post("rate/join", arrival);
    if (reply === DEAD_LINK) return { outcome: "dead" };
    if (reply?.outcome) return reply;
    view.show("offline");
    await new Promise((resolve) => setTimeout(resolve, JOIN_RETRY_MS));
  }
}
