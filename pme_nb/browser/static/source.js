// Where exact values come from: the program if it can tell, and otherwise the kernel, if there is one.

import { costOf, evaluate } from "./program.js";

// The kernel is asked for a curve or a map if the program leaves more than this share of its points unknown.
const MOST_GAPS = 0.1;

// What a point counts as costing where the kernel evaluates it, in the units of `costOf`.
const KERNEL_COST = 2000;

export class Source {
  #model;
  #onAnswer;
  #known = new Map(); // by purpose: the last outcomes, and the key of their points
  #wanted = new Map(); // by purpose: the request that is still to be sent
  #asked = null;

  constructor(model, onAnswer) {
    this.#model = model;
    this.#onAnswer = onAnswer;
  }

  #program() {
    return this.#model.get("programs")[this.#model.get("view").output];
  }

  get cost() {
    return this.#program() ? costOf(this.#program()) : KERNEL_COST;
  }

  // The outcomes that the program alone gives.
  inBrowser(points, tolerances) {
    const program = this.#program();
    return points.map((point) => (program ? evaluate(program, point, tolerances) : { unknown: true }));
  }

  // The `outcomes` at these points. While the kernel works on them, they are `pending`, and any others are stale.
  get(purpose, points, tolerances) {
    const output = this.#model.get("view").output;
    const key = JSON.stringify([output, points]);
    const known = this.#known.get(purpose);
    if (known?.key === key) {
      this.#wanted.delete(purpose);
      return known;
    }
    const outcomes = this.inBrowser(points, tolerances);
    const gaps = outcomes.filter((outcome) => outcome.unknown).length;
    if (gaps <= MOST_GAPS * points.length || !this.#model.send) {
      this.#wanted.delete(purpose);
      this.#known.set(purpose, { key, outcomes });
      return { outcomes };
    }
    this.#wanted.set(purpose, { purpose, key, output, points });
    this.#askNext();
    return { outcomes: known?.outcomes.length === points.length ? known.outcomes : outcomes, pending: true };
  }

  receive({ id, outcomes }) {
    if (id !== this.#asked?.id) return; // for another view of this widget
    const { purpose, key } = this.#asked;
    this.#known.set(purpose, { key, outcomes });
    this.#asked = null;
    this.#onAnswer();
    this.#askNext();
  }

  // One request at a time, so that a drag leaves no queue behind.
  #askNext() {
    const [request] = this.#wanted.values();
    if (this.#asked || !request) return;
    this.#wanted.delete(request.purpose);
    this.#asked = { ...request, id: Math.random().toString(36).slice(2) };
    this.#model.send({ id: this.#asked.id, output: request.output, points: request.points });
  }
}
