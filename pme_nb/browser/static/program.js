// Carries out a program of `program.py`. An outcome has `indices`, or is `invalid`, `constant`, a `refusal` with its
// reason, or `unknown` if only a new derivation could tell.

import { allocate } from "./allocations.js";
import { ballOfDecimal, ballOfFloat, ballOfFraction, callFunction, choose, combine, signOf } from "./balls.js";

// Bounds on the relative error of each total: under the first, floats suffice, and over the second nothing is shown.
export const FOR_NUMBERS = { inFloats: 1e-11, atMost: 1e-7 };
export const FOR_PICTURES = { inFloats: 1e-5, atMost: 1e-4 };

const UNKNOWN = { unknown: true };

// The fractions of each list of steps as float balls, since converting them is slower than any other step.
const floatConstants = new WeakMap();

function runSteps(steps, point, exactly) {
  if (!floatConstants.has(steps)) floatConstants.set(steps, []);
  const constants = exactly ? [] : floatConstants.get(steps);
  const balls = [];
  for (const step of steps) {
    const [operation, first, second] = step;
    if (operation === "+" || operation === "*" || operation === "/") {
      balls.push(combine(operation, balls[first], balls[second]));
    } else if (operation === "fraction") {
      balls.push((constants[balls.length] ??= ballOfFraction(first, second, exactly)));
    } else if (operation === "parameter") {
      balls.push(ballOfDecimal(point[first], exactly));
    } else if (operation === "float") {
      balls.push(ballOfFloat(first, exactly));
    } else {
      const operands = step.slice(1).map((position) => balls[position]);
      balls.push(operation === "if" ? choose(...operands) : callFunction(operation, operands, exactly));
    }
  }
  return balls;
}

// The outcome of one case, or the position of the `special` case that applies instead.
function outcomeOfCase(own, balls, tolerance) {
  const signs = (positions) => positions.map((position) => signOf(balls[position]));
  const conditions = signs(own.conditions);
  if (conditions.includes(-1) || signs(own.nonzero ?? []).includes(0)) return { invalid: true };

  const guards = signs(own.guards.map((guard) => guard.step));
  const special = own.guards.find((guard, i) => guards[i] === 0 && guard.case !== null);
  if (special) return { special: special.case };
  if (!own.blocks || conditions.includes(NaN) || !guards.every(Boolean)) return UNKNOWN;
  if (signOf(balls[own.variance]) === 0) return { constant: true };

  const indices = { shapley: [], pme: [], first_order: [], total: [] };
  for (const { players, totals } of own.blocks) {
    if (!totals.every((position) => balls[position].error <= tolerance * balls[position].value)) return UNKNOWN;
    const shares = allocate(totals.map((position) => balls[position].value));
    for (const index in indices) players.forEach((player, i) => (indices[index][player] = shares[index][i]));
  }
  return indices.pme.every(Number.isFinite) ? { indices } : UNKNOWN;
}

// `point` lists the values of the parameters.
export function evaluate(program, point, tolerances = FOR_NUMBERS) {
  let own = program[0];
  while (own.steps) {
    let outcome = outcomeOfCase(own, runSteps(own.steps, point, false), tolerances.inFloats);
    if (outcome.unknown) outcome = outcomeOfCase(own, runSteps(own.steps, point, true), tolerances.atMost);
    if (outcome.special === undefined) return outcome;
    own = program[outcome.special];
  }
  return own;
}

// Roughly the operations that one point takes.
export function costOf(program) {
  const { steps = [], blocks = [] } = program[0];
  const calls = steps.filter(([operation]) => /^[A-Z]|^erf/.test(operation)).length;
  const allocations = blocks.reduce((sum, { players, totals }) => sum + players.length * totals.length, 0);
  return 1 + steps.length + 100 * calls + allocations / 4;
}
