// The four indices of a game of total indices, whose values are listed by bit mask, as in `games/formulas.py`.

function memberCount(mask) {
  let count = 0;
  for (; mask; mask &= mask - 1) count++;
  return count;
}

function shapleyValues(totals, players) {
  // The chance that a given coalition of each size comes just before a player.
  const weights = [1 / players];
  for (let size = 1; size < players; size++) weights.push((weights[size - 1] * size) / (players - size));
  const values = Array(players).fill(0);
  for (let mask = 0; mask < totals.length - 1; mask++) {
    const weight = weights[memberCount(mask)];
    for (let player = 0; player < players; player++) {
      values[player] += weight * (totals[mask | (1 << player)] - totals[mask]);
    }
  }
  return values;
}

function proportionalValues(totals, players) {
  let largestNull = 0;
  totals.forEach((total, mask) => {
    if (total === 0) largestNull = Math.max(largestNull, memberCount(mask));
  });
  // The reciprocal of the ratio potential. It starts at 1 on the largest null coalitions.
  const potential = new Float64Array(totals.length);
  totals.forEach((total, mask) => {
    if (total === 0) {
      potential[mask] = memberCount(mask) === largestNull ? 1 : 0;
      return;
    }
    let sum = 0;
    for (let rest = mask; rest; rest &= rest - 1) sum += potential[mask ^ (rest & -rest)];
    potential[mask] = sum / total;
  });
  const everyone = totals.length - 1;
  return Array.from({ length: players }, (_, player) => potential[everyone ^ (1 << player)] / potential[everyone]);
}

export function allocate(totals) {
  const everyone = totals.length - 1;
  const players = memberCount(everyone);
  const alone = Array.from({ length: players }, (_, player) => 1 << player);
  return {
    shapley: shapleyValues(totals, players),
    pme: proportionalValues(totals, players),
    first_order: alone.map((mask) => totals[everyone] - totals[everyone ^ mask]),
    total: alone.map((mask) => totals[mask]),
  };
}
