// The functions that a program may call, in floats. `steps.py` lists the same names.

const ROOT_PI = Math.sqrt(Math.PI);

// Below this, the series of erf is used, and above it the continued fraction of erfc. Each is then good to 15 digits.
const ERF_SWITCH = 1;
const FRACTION_DEPTH = 200;

// Past this many standard deviations, a normal density is below the rounding of its peak.
const NORMAL_REACH = 9;

// The terms B(2k) / (2k (2k - 1)) of Stirling's series, and the argument from which they suffice.
const STIRLING_TERMS = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];
const STIRLING_FROM = 10;

function erf(x) {
  if (Math.abs(x) > ERF_SWITCH) return Math.sign(x) * (1 - erfc(Math.abs(x)));
  let term = x;
  let sum = x;
  for (let n = 1; Math.abs(term) > Number.EPSILON * Math.abs(sum); n++) {
    term *= (2 * x * x) / (2 * n + 1);
    sum += term;
  }
  return (2 / ROOT_PI) * Math.exp(-x * x) * sum;
}

function erfc(x) {
  if (x < -ERF_SWITCH) return 2 - erfc(-x);
  if (!(x > ERF_SWITCH)) return 1 - erf(x);
  let denominator = x;
  for (let n = FRACTION_DEPTH; n > 0; n--) denominator = x + n / 2 / denominator;
  return Math.exp(-x * x) / ROOT_PI / denominator;
}

function Phi(x) {
  return erfc(-x / Math.SQRT2) / 2;
}

// The nodes and weights of Gauss-Legendre quadrature on [0, 1], by Newton's method on the Legendre polynomial.
function legendreRule(order) {
  return Array.from({ length: order }, (_, i) => {
    let x = Math.cos((Math.PI * (i + 0.75)) / (order + 0.5));
    let slope;
    for (let step = 0; step < 8; step++) {
      let [value, previous] = [1, 0];
      for (let n = 1; n <= order; n++) [value, previous] = [((2 * n - 1) * x * value - (n - 1) * previous) / n, value];
      slope = (order * (x * value - previous)) / (x * x - 1);
      x -= value / slope;
    }
    return { node: (1 + x) / 2, weight: 1 / ((1 - x * x) * slope * slope) };
  });
}

const LEGENDRE_RULE = legendreRule(28);

function OwenT(h, a) {
  h = Math.abs(h);
  if (a < 0) return -OwenT(h, -a);
  if (a > 1 && a * h < NORMAL_REACH) {
    // Owen's reflection keeps the integral short.
    const [tail, farTail] = [Phi(-h), Phi(-a * h)];
    return (tail + farTail) / 2 - tail * farTail - OwenT(a * h, 1 / a);
  }
  if (a > 1) return Phi(-h) / 2;
  const end = Math.min(a, NORMAL_REACH / h);
  let sum = 0;
  for (const { node, weight } of LEGENDRE_RULE) {
    const x = end * node;
    sum += (weight * Math.exp(-((h * x) ** 2) / 2)) / (1 + x * x);
  }
  return (end * sum * Math.exp((-h * h) / 2)) / (2 * Math.PI);
}

// Owen's formula for the bivariate normal distribution function. It divides by h and k, but is continuous at 0.
function termsOfPhi2(h, k, r) {
  [h, k] = [h || 1e-150, k || 1e-150];
  const residual = Math.sqrt((1 - r) * (1 + r));
  const terms = [h > 0 && k > 0 ? 1 : 0];
  for (const [own, other] of [[h, k], [k, h]]) {
    terms.push((-Math.sign(own) * Phi(-Math.abs(own))) / 2, -OwenT(own, (other - r * own) / (own * residual)));
  }
  return terms;
}

function Phi2(h, k, r) {
  return termsOfPhi2(h, k, r).reduce((sum, term) => sum + term);
}

function gamma(x) {
  if (x < 0) return Math.PI / (Math.sin(Math.PI * x) * gamma(1 - x));
  let divisor = 1;
  for (; x < STIRLING_FROM; x++) divisor *= x;
  const series = STIRLING_TERMS.reduce((sum, term, k) => sum + term / x ** (2 * k + 1), 0);
  return (Math.sqrt((2 * Math.PI) / x) * (x / Math.E) ** x * Math.exp(series)) / divisor;
}

const { pow, exp, log, sign, floor, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh } = Math;

export const FUNCTIONS = {
  ...{ pow, exp, log, sign, floor, gamma, erf, erfc, Phi, Phi2, OwenT },
  ...{ sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh },
};

// For a function that is a sum of terms which may cancel, the size to which its rounding error is proportional.
export const ERROR_SCALES = { Phi2: (...point) => Math.max(...termsOfPhi2(...point).map(Math.abs)) };

// For a function that comes near to 1, its distance from 1, which keeps the digits that the function itself loses.
export const LESS_ONE = {
  exp: Math.expm1,
  cos: (x) => -2 * sin(x / 2) ** 2,
  Phi: (x) => -Phi(-x),
  erf: (x) => -erfc(x),
};
