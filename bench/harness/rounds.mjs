/** Measures each subject once a round, each round starting one further on. Gives a list for each subject. */
export async function interleave(subjects, rounds, measure) {
  const results = subjects.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < subjects.length; step++) {
      const at = (round + step) % subjects.length;
      results[at].push(await measure(subjects[at], round));
    }
  }
  return results;
}

export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const below = sorted[Math.floor(at)];
  return below + (sorted[Math.ceil(at)] - below) * (at % 1);
}

export const median = (values) => quantile(values, 0.5);

/** Round by round, so that a slow minute of the machine falls on both sides. */
export const ratios = (ours, theirs) => ours.map((value, round) => value / theirs[round]);

export const pluck = (results, field) => results.map((result) => result[field]);
