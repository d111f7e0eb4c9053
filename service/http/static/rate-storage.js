// What outlives a reload. A browser may refuse to store anything, and the page works even so.
"use strict";

class SafeStorage {
  #area;
  #prefix;

  /** `area` is "localStorage" or "sessionStorage". */
  constructor(area, prefix) {
    this.#area = area;
    this.#prefix = prefix;
  }

  get(key) {
    return this.#attempt((storage) => JSON.parse(storage.getItem(this.#prefix + key)));
  }

  values() {
    const keys = this.#attempt(Object.keys) ?? [];
    const ours = keys.filter((key) => key.startsWith(this.#prefix)).sort();
    return ours.map((key) => this.get(key.slice(this.#prefix.length))).filter(Boolean);
  }

  set(key, value) {
    // If the new value does not fit, the old one must not stand in for it.
    this.remove(key);
    this.#attempt((storage) => storage.setItem(this.#prefix + key, JSON.stringify(value)));
  }

  remove(key) {
    this.#attempt((storage) => storage.removeItem(this.#prefix + key));
  }

  #attempt(action) {
    try {
      return action(window[this.#area]);
    } catch {
      return null;
    }
  }
}
