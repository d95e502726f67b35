// Ball arithmetic: each number has a `value`, and an `error` that bounds its distance from the truth.
// A ball may also hold its value as an `exact` fraction. Arithmetic on such balls adds no rounding error.

import { FRACTION_OPERATIONS, decimalFraction, fraction, fractionToFloat } from "./fractions.js";
import { ERROR_SCALES, FUNCTIONS, LESS_ONE } from "./special.js";

const ROUNDING = Number.EPSILON / 2;
const FUNCTION_ROUNDING = 8 * ROUNDING;

const FLOAT_OPERATIONS = { "+": (a, b) => a + b, "*": (a, b) => a * b, "/": (a, b) => a / b };

// The error of a result, from those of its operands.
const INHERITED_ERRORS = {
  "+": (a, b) => a.error + b.error,
  "*": (a, b) => Math.abs(a.value) * b.error + (Math.abs(b.value) + b.error) * a.error,
  "/": (a, b) => (a.error + Math.abs(a.value / b.value) * b.error) / Math.max(Math.abs(b.value) - b.error, 0),
};

function ball(value, error, exact = null) {
  return { value, error, exact };
}

function exactBall(exact, error) {
  const value = fractionToFloat(exact);
  return ball(value, value === 0 && exact[0] ? error + Number.MIN_VALUE : error, exact);
}

function roundingOf(value) {
  return Number.isSafeInteger(value) ? 0 : ROUNDING * Math.abs(value);
}

export function ballOfDecimal(value, exactly) {
  return exactly ? ball(value, 0, decimalFraction(value)) : ball(value, roundingOf(value));
}

export function ballOfFraction(numerator, denominator, exactly) {
  const exact = exactBall(fraction(BigInt(numerator), BigInt(denominator)), 0);
  if (exactly) return exact;
  const isWhole = denominator === "1" && Number.isSafeInteger(exact.value);
  return ball(exact.value, exact.error + (isWhole ? 0 : ROUNDING * Math.abs(exact.value)));
}

export function ballOfFloat(value, exactly, error = 2 * ROUNDING * Math.abs(value) + Number.MIN_VALUE) {
  return ball(value, error, exactly && Number.isFinite(value) ? decimalFraction(value) : null);
}

export function combine(operation, a, b) {
  const inherited = INHERITED_ERRORS[operation](a, b);
  if (a.exact && b.exact && (operation !== "/" || b.exact[0])) {
    return exactBall(FRACTION_OPERATIONS[operation](a.exact, b.exact), inherited);
  }
  const value = FLOAT_OPERATIONS[operation](a.value, b.value);
  const isWhole = Number.isSafeInteger(value) && Number.isSafeInteger(a.value) && Number.isSafeInteger(b.value);
  const hasUnderflowed = value === 0 && operation !== "+" && a.value !== 0 && b.value !== 0;
  return ball(value, inherited + (isWhole ? 0 : ROUNDING * Math.abs(value)) + (hasUnderflowed ? Number.MIN_VALUE : 0));
}

export function callFunction(name, operands, exactly) {
  const point = operands.map((operand) => operand.value);
  const spreads = operands.map(({ value, error, exact }) => error + (exact ? roundingOf(value) : 0));
  const isNearOne = exactly && name in LESS_ONE && Math.abs(FUNCTIONS[name](...point) - 1) < 0.5;
  const call = isNearOne ? LESS_ONE[name] : FUNCTIONS[name];
  const value = call(...point);

  let error = 0;
  spreads.forEach((spread, i) => {
    if (spread === 0) return;
    const changes = [-spread, spread].map((shift) => Math.abs(call(...point.with(i, point[i] + shift)) - value));
    error += Math.max(...changes);
  });
  // Where a function of -1, 0 or 1 gives a whole number, as exp(0) and log(1) do, that number is exact.
  const isExact = Number.isSafeInteger(value) && spreads[0] === 0 && [-1, 0, 1].includes(point[0]);
  if (!isExact && name !== "sign" && name !== "floor") {
    error += FUNCTION_ROUNDING * (ERROR_SCALES[name]?.(...point) ?? Math.abs(value)) + Number.MIN_VALUE;
  }
  const result = ballOfFloat(value, exactly, error);
  return isNearOne ? combine("+", result, ballOfDecimal(1, true)) : result;
}

export function choose(condition, ifTrue, ifFalse) {
  if (condition.error !== 0) return ball(NaN, NaN);
  return condition.value ? ifTrue : ifFalse;
}

// The sign of the true number, or NaN if the ball leaves it open.
export function signOf({ value, error }) {
  return error === 0 || Math.abs(value) > error ? Math.sign(value) : NaN;
}
