// Exact fractions, as pairs of BigInts in lowest terms, with a positive denominator.

function magnitude(integer) {
  return integer < 0n ? -integer : integer;
}

export function fraction(numerator, denominator) {
  let [divisor, remainder] = [magnitude(numerator), magnitude(denominator)];
  while (remainder) [divisor, remainder] = [remainder, divisor % remainder];
  if (denominator < 0n) divisor = -divisor;
  return [numerator / divisor, denominator / divisor];
}

export const FRACTION_OPERATIONS = {
  "+": ([a, b], [c, d]) => fraction(a * d + c * b, b * d),
  "*": ([a, b], [c, d]) => fraction(a * c, b * d),
  "/": ([a, b], [c, d]) => fraction(a * d, b * c),
};

// The decimal that a finite float prints as. A slider at 0.3 means 3/10, as it does in Python.
export function decimalFraction(number) {
  const [mantissa, exponent] = number.toExponential().split("e");
  const [whole, decimals = ""] = mantissa.split(".");
  const power = BigInt(Number(exponent) - decimals.length);
  const digits = BigInt(whole + decimals);
  return power < 0n ? fraction(digits, 10n ** -power) : [digits * 10n ** power, 1n];
}

export function fractionToFloat([numerator, denominator]) {
  // Either part may be too large for a float, so they are divided as integers, to about 80 bits.
  const bits = (integer) => 4 * integer.toString(16).length;
  const shift = 80 - bits(numerator) + bits(denominator);
  const quotient = Number((numerator << BigInt(shift)) / denominator);
  return quotient * 2 ** -Math.floor(shift / 2) * 2 ** -Math.ceil(shift / 2);
}
